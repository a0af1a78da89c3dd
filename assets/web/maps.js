// Leaflet maps: framing, station dots, the picked point, and passing on clicks and moves.
(() => {
  const tropomap = (window.tropomap ??= {});
  const maps = (tropomap.maps = {});
  let framing = false; // Moves made here are not the user's, and stay out of the URL.
  let framed = null;
  let pin = null;

  const pick = (latlng) => {
    const { lat, lng } = latlng.wrap();
    tropomap.setControl("point", `${lat.toFixed(4)},${lng.toFixed(4)}`);
  };

  L.Map.addInitHook(function () {
    maps[this.getContainer().id] = this;
    this.on("click", (event) => pick(event.latlng));
    this.on("moveend", () => {
      if (framing || !framed) return;
      const { lat, lng } = this.getCenter();
      const lon = Math.abs(lng) <= 360 ? lng : lng % 360;
      tropomap.mapView = `${lat.toFixed(4)},${lon.toFixed(4)},${this.getZoom()}`;
      tropomap.replaceUrl();
    });
    this.on("zoomend", () => this.eachLayer((layer) => layer.feature && layer.setRadius?.(radius(this, layer.feature))));
  });

  // Dots shrink where the stations would otherwise hide the surface.
  const radius = (map, feature) => {
    if (feature.properties.reference) return 8;
    if (!framed) return 3;
    const [a, b] = framed.corners.map((corner) => map.project(corner));
    const apart = Math.sqrt(Math.abs((b.x - a.x) * (b.y - a.y)) / framed.stations);
    return Math.min(Math.max(apart / 9, 1.6), 6);
  };

  const isDark = (colour) => parseInt(colour.slice(3, 5), 16) < 120; // Green carries most of the lightness.

  tropomap.stationDot = (feature, latlng, context) => {
    const { station, colour, lines, dropped, reference } = feature.properties;
    const dot = L.circleMarker(latlng, {
      radius: radius(context.map, feature),
      color: reference ? "#d6336c" : dropped ? "#7c8591" : isDark(colour) ? "#ffffff" : "#1d2530",
      opacity: reference ? 1 : 0.65,
      weight: reference ? 3 : 0.8,
      fillColor: colour,
      fillOpacity: 1,
      className: dropped ? "station dropped" : "station",
      bubblingMouseEvents: false,
    });
    dot.bindTooltip(() => {
      const box = document.createElement("div");
      for (const line of lines) box.appendChild(document.createElement("div")).textContent = line;
      return box;
    });
    return dot.on("click", () => (tropomap.query().threshold ? tropomap.setControl("reference", station) : pick(latlng)));
  };

  // Into the part of the window that the panel and the bars leave free.
  const fit = (map, corners) => {
    const edge = (selector, side) => document.querySelector(selector).getBoundingClientRect()[side];
    const narrow = matchMedia("(max-width: 760px)").matches;
    const paddingTopLeft = narrow ? [0, 130] : [edge(".panel", "right"), 60];
    const paddingBottomRight = [0, innerHeight - edge(".timebar", "top") + (narrow ? 60 : 0)];
    map.fitBounds(corners, { paddingTopLeft, paddingBottomRight, animate: false });
  };

  const frameMap = (frame) => {
    const map = frame && maps[frame.map];
    if (!frame) return;
    if (!map) return void requestAnimationFrame(() => frameMap(frame));
    const before = framed;
    framed = frame;
    if (before?.dataset !== frame.dataset) {
      if (before) tropomap.mapView = undefined;
      const [lat, lon, zoom] = tropomap.mapView?.split(",").map(Number) ?? [];
      framing = true;
      if (tropomap.mapView) map.setView([lat, lon], zoom, { animate: false });
      else fit(map, frame.corners);
      framing = false;
      tropomap.replaceUrl();
    }
    map.fire("zoomend");

    pin?.remove();
    const [lat, lon] = tropomap.query().point?.split(",").map(Number) ?? [];
    if (lat === undefined) return;
    const middle = (frame.corners[0][1] + frame.corners[1][1]) / 2;
    const icon = L.divIcon({ className: "pin", iconSize: [18, 18] });
    pin = L.marker([lat, lon + 360 * Math.round((middle - lon) / 360)], { icon, interactive: false, keyboard: false });
    pin.addTo(map);
  };

  window.dash_clientside ??= {};
  Object.assign((window.dash_clientside.tropomap ??= {}), { frameMap });
})();
