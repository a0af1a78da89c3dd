// Leaflet maps: framing and linking them, station dots, and passing on clicks and moves.
(() => {
  const { tropomap } = window;
  const maps = (tropomap.maps = {});
  let steering = false; // Moves made here are not the user's: they stay out of the URL, and are not passed on.
  let framed = null;
  let returning = false; // By Back or Forward, to a view that has its own framing.

  const fillsWindow = () => document.querySelector(".map-page") !== null;
  const steer = (tropomap.steer = (move) => {
    steering = true;
    move();
    steering = false;
  });

  tropomap.isNarrow = () => matchMedia("(max-width: 760px)").matches;

  // The place, on the copy of the world where the corners lie.
  tropomap.beside = ([[, west], [, east]], [lat, lon]) => [lat, lon + 360 * Math.round(((west + east) / 2 - lon) / 360)];

  // A dot is a small thing to hit, so a click beside one counts, unless they lie so close that every click would.
  const pick = (map, { latlng, layerPoint }) => {
    let nearest = { reach: Math.min(apart(map) / 4, matchMedia("(pointer: coarse)").matches ? 16 : 6) };
    map.eachLayer((dot) => {
      if (!dot.feature?.properties.station || tropomap.query().dots) return;
      const reach = map.latLngToLayerPoint(dot.getLatLng()).distanceTo(layerPoint);
      if (reach < nearest.reach) nearest = { reach, station: dot.feature.properties.station };
    });
    tropomap.tell("pick", { latlng, station: nearest.station });
  };

  const follow = (leader) => {
    const others = framed.maps.map((name) => maps[name]).filter((map) => map !== leader);
    steer(() => others.forEach((map) => map.setView(leader.getCenter(), leader.getZoom(), { animate: false })));
  };

  const resizeDots = (map) =>
    map.eachLayer((layer) => layer.feature && layer.setRadius?.(radius(map, layer.feature.properties.kind)));

  L.Map.addInitHook(function () {
    maps[this.getContainer().id] = this;
    Object.assign(this.getContainer(), { role: "application", ariaLabel: "Map. Shift and the arrow keys move it." });
    if (fillsWindow()) this.on("click", (event) => pick(this, event));
    else {
      // In a page that scrolls, the wheel zooms only a map that has been clicked.
      this.scrollWheelZoom.disable();
      if (matchMedia("(pointer: coarse)").matches) this.dragging.disable(); // One finger scrolls; two move the map.
      this.on("focus", () => this.scrollWheelZoom.enable()).on("blur", () => this.scrollWheelZoom.disable());
    }
    this.on("drag", () => framed && follow(this));
    let rested = null;
    this.on("moveend", () => {
      const [before, now] = [rested, (rested = { centre: this.getCenter(), zoom: this.getZoom() })];
      // A change of the window's size also ends in "moveend", with the map where it was.
      const still = before?.zoom === now.zoom && this.project(before.centre).distanceTo(this.project(now.centre)) < 3;
      if (steering || !framed || still) return;
      follow(this);
      const { lat, lng } = this.getCenter();
      tropomap.mapView = `${lat.toFixed(4)},${(lng % 360).toFixed(4)},${this.getZoom()}`;
      tropomap.replaceUrl();
    });
    this.on("zoomend", () => resizeDots(this));
  });

  // Pixels between neighbouring stations, were they spread evenly.
  const apart = (map) => {
    if (!framed) return 0;
    const [a, b] = framed.corners.map((corner) => map.project(corner));
    return Math.sqrt(Math.abs((b.x - a.x) * (b.y - a.y)) / framed.stations);
  };

  // Dots shrink where the stations would otherwise hide the surface. A map of dots alone has larger ones.
  const radius = (map, kind) => {
    if (kind === "picked") return 7;
    if (!framed) return 3;
    const alone = !fillsWindow() && map.getContainer().querySelector("img.surface[src^='data:']");
    if (alone) return Math.min(Math.max(apart(map) / 5, tropomap.isNarrow() ? 2 : 2.8), 7);
    return Math.min(Math.max(apart(map) / 9, kind === "flagged" || kind === "trusted" ? 4 : 1.6), 6);
  };

  const isDark = (colour) => parseInt(colour.slice(3, 5), 16) < 120; // Green carries most of the lightness.
  const RIMS = {
    picked: { color: "#d6336c", weight: 3, opacity: 1 },
    flagged: { color: "#e03131", weight: 2, opacity: 1, dashArray: "3 2" },
    trusted: { color: "#e8590c", weight: 2, opacity: 1 },
    dropped: { color: "#7c8591" },
  };

  const looks = (map, { colour, kind }) => ({
    radius: radius(map, kind),
    color: isDark(colour) ? "#ffffff" : "#1d2530",
    opacity: 0.65,
    weight: 0.8,
    dashArray: null,
    fillColor: colour,
    fillOpacity: 1,
    ...RIMS[kind],
  });
  const classOf = ({ kind }) => `station ${kind}`.trim();

  tropomap.stationDot = (feature, latlng, { map }) => {
    const options = { ...looks(map, feature.properties), className: classOf(feature.properties) };
    const dot = Object.assign(L.circleMarker(latlng, { ...options, bubblingMouseEvents: false }), { feature });
    dot.bindTooltip(() => {
      const box = document.createElement("div");
      for (const line of dot.feature.properties.lines) box.appendChild(document.createElement("div")).textContent = line;
      return box;
    });
    dot.on("add", () => dot.getElement().setAttribute("tabindex", -1)); // The keyboard has the station search.
    return dot.on("click", () => {
      const { station } = dot.feature.properties;
      if (fillsWindow()) tropomap.tell("pick", { latlng: dot.getLatLng(), station });
      else tropomap.setControl("station", station);
    });
  };

  // After its `feature` has changed.
  tropomap.restyleDot = (map, dot) => {
    dot.setStyle(looks(map, dot.feature.properties));
    dot.getElement().setAttribute("class", `${classOf(dot.feature.properties)} leaflet-interactive`);
    if (dot.isTooltipOpen()) dot.getTooltip().update();
  };

  tropomap.linkStyle = ({ geometry }) =>
    geometry.type === "Point" ? {} : { color: "#3b5bdb", weight: 0.7, opacity: 0.45, interactive: false };

  // Into the part of the window that the panel and the bars leave free.
  tropomap.margins = () => {
    if (!fillsWindow()) return {};
    const edge = (selector, side) => document.querySelector(selector).getBoundingClientRect()[side];
    const narrow = tropomap.isNarrow();
    return {
      paddingTopLeft: narrow ? [0, 150] : [edge(".panel", "right"), innerHeight > 500 ? 90 : 0],
      paddingBottomRight: [0, innerHeight - edge(".timebar", "top") + (narrow ? 60 : 0)],
    };
  };

  const frameMaps = ([frame]) => {
    if (!frame) return;
    const all = frame.maps.map((name) => maps[name]);
    if (!all.every(Boolean)) return void requestAnimationFrame(() => frameMaps([frame]));
    const before = framed;
    framed = frame;
    steer(() => all.forEach((map) => map.invalidateSize()));
    if (before?.dataset !== frame.dataset || returning) {
      returning = false;
      const [lat, lon, zoom] = tropomap.mapView?.split(",").map(Number) ?? [];
      if (tropomap.mapView) steer(() => all[0].setView([lat, lon], zoom, { animate: false }));
      else steer(() => all[0].fitBounds(frame.corners, { ...tropomap.margins(), animate: false }));
      follow(all[0]);
      tropomap.replaceUrl();
    }
    setTimeout(() => all.forEach(resizeDots), 50); // Once the new dots and picture are in place.
    tropomap.tell("framed", frame);
  };

  tropomap.on("state", ({ now }) => (returning ||= now.cause === "history"));

  Object.assign(window.dash_clientside.tropomap, { frameMaps });
})();
