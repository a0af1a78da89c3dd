"""From a request to labelled numbers. Pictures of them are in `rendering`, and files in `exports`."""
