// Keeps the address bar and the browser's history in step with the page, and copies links pinned to a revision.
(() => {
  const { tropomap } = window;
  const SHARED = "dataset rev variable time lead method set threshold reference trust spacing level bbox".split(" ");
  const ONE_MOVE_MS = 700; // Steps through time that follow each other this closely make one entry in the history.
  let steppedAt = -Infinity;

  // `mapView` is "lat,lon,zoom" once the user has moved the map. Until then a link fits any screen.
  const address = (query) => {
    const { map, ...rest } = query;
    return `${location.pathname}?${tropomap.spell(tropomap.mapView ? { ...rest, map: tropomap.mapView } : rest)}`;
  };
  tropomap.replaceUrl = () => history.replaceState(history.state, "", address(tropomap.query()));

  const isNewEntry = (before, now) => {
    const changed = Object.keys({ ...before.query, ...now.query }).filter(
      (name) => name !== "map" && before.query[name] !== now.query[name],
    );
    const last = steppedAt;
    steppedAt = changed.join() === "time" ? performance.now() : -Infinity;
    const movingOn = steppedAt - last < ONE_MOVE_MS || (tropomap.player.isPlaying() && last > 0);
    return changed.length > 0 && !(movingOn && changed.join() === "time");
  };

  tropomap.on("state", ({ before, now }) => {
    if (!before || now.cause === "history") tropomap.mapView = now.query.map;
    else if (before.query.dataset !== now.query.dataset) tropomap.mapView = undefined;
    // Unlike dcc.Location, the history tells Dash nothing, so writing to it starts no callback.
    if (before && now.cause === "control" && isNewEntry(before, now)) history.pushState(null, "", address(now.query));
    else tropomap.replaceUrl();
    const shared = Object.entries(now.query).filter(([name]) => SHARED.includes(name));
    for (const link of document.querySelectorAll("nav a")) link.search = tropomap.spell(shared);
    document.body.classList.toggle("at-latest", !now.query.time && !now.query.rev && !now.query.lead);
  });

  window.addEventListener("popstate", () => {
    if (!tropomap.state()) return;
    tropomap.tell("leaving");
    tropomap.ask("history", Object.fromEntries(new URLSearchParams(location.search)));
  });

  // Browsers keep the clipboard from pages that are served without TLS, so there the older way is tried.
  tropomap.copy = async (text, field) => {
    try {
      await navigator.clipboard.writeText(text);
      return true;
    } catch {
      if (field.select) field.select();
      else getSelection().selectAllChildren(field);
      return document.execCommand("copy");
    }
  };

  tropomap.actions.copyLink = async () => {
    const { query, pins } = tropomap.state();
    const moving = tropomap.timeOnScreen?.();
    const link = new URL(address({ ...query, ...pins, ...(moving && { time: moving }) }), location.href).href;
    const field = tropomap.element("input", { value: link, readOnly: true, ariaLabel: "Link" });
    const pinned = `It keeps this time and revision ${parseInt(pins.rev, 10)}, whatever is imported later.`;
    tropomap.toast(`Copy this link. ${pinned}`, field);
    if (await tropomap.copy(link, field)) tropomap.toast(`Link copied. ${pinned}`, field);
  };
})();
