// The URL, and the buttons that need no server. Scripts load in alphabetical order, and the others build on this.
(() => {
  const tropomap = (window.tropomap ??= {});
  const SHARED = "dataset rev variable time method set threshold reference trust spacing level bbox".split(" ");
  let state = null; // The last settled state; see webapp/pages/state.py.

  tropomap.query = () => state?.query ?? {};
  tropomap.setControl = (name, value) => window.dash_clientside.set_props({ control: name }, { value });

  // `mapView` is "lat,lon,zoom" once the user has moved the map. Until then a link fits any screen.
  tropomap.replaceUrl = () => {
    const query = new URLSearchParams(state.query);
    query.delete("map");
    if (tropomap.mapView) query.set("map", tropomap.mapView);
    const text = query.toString().replaceAll("%3A", ":").replaceAll("%2C", ",");
    history.replaceState(history.state, "", `${location.pathname}?${text}`);
  };

  const writeUrl = ([next]) => {
    if (!next) return false;
    if (!state) tropomap.mapView = next.query.map;
    state = next;
    const shared = Object.entries(state.query).filter(([name]) => SHARED.includes(name));
    for (const link of document.querySelectorAll("nav a")) link.search = new URLSearchParams(shared);
    document.body.classList.toggle("at-latest", !state.query.time);
    tropomap.replaceUrl();
    return true;
  };

  const step = (by) => {
    const thumb = document.querySelector(".epoch [role=slider]");
    const epoch = Number(thumb.getAttribute("aria-valuenow")) + by;
    if (epoch >= 0 && epoch <= Number(thumb.getAttribute("aria-valuemax"))) tropomap.setControl("epoch", epoch);
  };

  tropomap.actions = {
    earlier: () => step(-1),
    later: () => step(1),
    latest: () => tropomap.setControl("time", ""),
    unpick: () => tropomap.setControl("point", ""),
    panel: (button) => {
      const panel = button.closest(".panel");
      panel.classList.toggle("toggled");
      button.setAttribute("aria-expanded", panel.querySelector(".fields").offsetHeight > 0);
      window.dispatchEvent(new Event("resize")); // A chart drawn while hidden has no size yet.
    },
  };

  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-action]");
    if (button) tropomap.actions[button.dataset.action](button);
  });

  window.dash_clientside ??= {};
  Object.assign((window.dash_clientside.tropomap ??= {}), { writeUrl });
})();
