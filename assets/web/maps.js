// Leaflet maps: framing and linking them, station dots, the picked point, and passing on clicks and moves.
(() => {
  const { tropomap } = window;
  const maps = (tropomap.maps = {});
  let steering = false; // Moves made here are not the user's: they stay out of the URL, and are not passed on.
  let framed = null;
  let pin = null;
  let returning = false; // By Back or Forward, to a view that has its own framing.

  const fillsWindow = () => document.querySelector(".map-page") !== null;
  const steer = (move) => {
    steering = true;
    move();
    steering = false;
  };

  const pick = (latlng) => {
    const { lat, lng } = latlng.wrap();
    tropomap.setControl("point", `${lat.toFixed(4)},${lng.toFixed(4)}`);
  };

  const follow = (leader) => {
    const others = framed.maps.map((name) => maps[name]).filter((map) => map !== leader);
    steer(() => others.forEach((map) => map.setView(leader.getCenter(), leader.getZoom(), { animate: false })));
  };

  const resizeDots = (map) =>
    map.eachLayer((layer) => layer.feature && layer.setRadius?.(radius(map, layer.feature.properties.kind)));

  L.Map.addInitHook(function () {
    maps[this.getContainer().id] = this;
    if (fillsWindow()) this.on("click", (event) => pick(event.latlng));
    else {
      // In a page that scrolls, the wheel zooms only a map that has been clicked.
      this.scrollWheelZoom.disable();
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

  // Dots shrink where the stations would otherwise hide the surface. A map of dots alone has larger ones.
  const radius = (map, kind) => {
    if (kind === "picked") return 7;
    if (!framed) return 3;
    const [a, b] = framed.corners.map((corner) => map.project(corner));
    const apart = Math.sqrt(Math.abs((b.x - a.x) * (b.y - a.y)) / framed.stations);
    if (map.getContainer().querySelector("img.surface[src^='data:']")) return Math.min(Math.max(apart / 5, 2.8), 7);
    return Math.min(Math.max(apart / 9, kind === "flagged" || kind === "trusted" ? 4 : 1.6), 6);
  };

  const isDark = (colour) => parseInt(colour.slice(3, 5), 16) < 120; // Green carries most of the lightness.
  const RIMS = {
    picked: { color: "#d6336c", weight: 3, opacity: 1 },
    flagged: { color: "#e03131", weight: 2, opacity: 1, dashArray: "3 2" },
    trusted: { color: "#e8590c", weight: 2, opacity: 1 },
    dropped: { color: "#7c8591" },
  };

  const clicked = ({ station, kind }, latlng) => {
    const query = tropomap.query();
    if (!fillsWindow()) return tropomap.setControl("station", station);
    if (kind === "flagged" || kind === "trusted") {
      const trusted = new Set(query.trust?.split(","));
      if (!trusted.delete(station)) trusted.add(station);
      return tropomap.setControl("trust", [...trusted].join(","));
    }
    return query.threshold ? tropomap.setControl("reference", station) : pick(latlng);
  };

  tropomap.stationDot = ({ properties }, latlng, context) => {
    const { colour, lines, kind } = properties;
    const dot = L.circleMarker(latlng, {
      radius: radius(context.map, kind),
      color: isDark(colour) ? "#ffffff" : "#1d2530",
      opacity: 0.65,
      weight: 0.8,
      fillColor: colour,
      fillOpacity: 1,
      className: kind ? `station ${kind}` : "station",
      bubblingMouseEvents: false,
      ...RIMS[kind],
    });
    dot.bindTooltip(() => {
      const box = document.createElement("div");
      for (const line of lines) box.appendChild(document.createElement("div")).textContent = line;
      return box;
    });
    return dot.on("click", () => clicked(properties, latlng));
  };

  tropomap.linkStyle = ({ geometry }) =>
    geometry.type === "Point" ? {} : { color: "#3b5bdb", weight: 0.7, opacity: 0.45, interactive: false };

  // Into the part of the window that the panel and the bars leave free.
  const margins = () => {
    if (!fillsWindow()) return {};
    const edge = (selector, side) => document.querySelector(selector).getBoundingClientRect()[side];
    const narrow = matchMedia("(max-width: 760px)").matches;
    return {
      paddingTopLeft: narrow ? [0, 130] : [edge(".panel", "right"), 60],
      paddingBottomRight: [0, innerHeight - edge(".timebar", "top") + (narrow ? 60 : 0)],
    };
  };

  const placePin = (map, corners) => {
    pin?.remove();
    const [lat, lon] = tropomap.query().point?.split(",").map(Number) ?? [];
    if (lat === undefined) return;
    const middle = (corners[0][1] + corners[1][1]) / 2;
    const icon = L.divIcon({ className: "pin", iconSize: [18, 18] });
    pin = L.marker([lat, lon + 360 * Math.round((middle - lon) / 360)], { icon, interactive: false, keyboard: false });
    pin.addTo(map);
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
      else steer(() => all[0].fitBounds(frame.corners, { ...margins(), animate: false }));
      follow(all[0]);
      tropomap.replaceUrl();
    }
    setTimeout(() => all.forEach(resizeDots), 50); // Once the new dots and picture are in place.
    placePin(all[0], frame.corners);
  };

  tropomap.on("state", ({ now }) => (returning ||= now.cause === "history"));

  Object.assign(window.dash_clientside.tropomap, { frameMaps });
})();
