"""Times as people read them, in titles and on pages."""

from datetime import datetime


def moment(time: datetime) -> str:
    return f"{time.day} {time:%b %Y, %H:%M}{f':{time:%S}' if time.second else ''} UTC"
