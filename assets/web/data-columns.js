// The Data page's form for a table's columns. Only the user's corrections are kept; the rest is as the server read it.
(() => {
  const { tropomap } = window;
  const { element } = tropomap;
  const MOST_SPARE = 6;
  const UNIT_NAMES = { C: "°C", F: "°F", unix: "Unix seconds", excel: "Excel days", mjd: "MJD" };

  // `offered` are our columns, and `changed` is called after each correction.
  tropomap.columnForm = (box, offered, changed) => {
    const columns = new Map(); // Ours → theirs, or "" for none.
    const units = new Map(); // Theirs → unit.

    const remap = ({ theirs, ours }, wanted) => {
      for (const [name, label] of columns) if (label === theirs) columns.delete(name);
      if (wanted || ours) columns.set(wanted || ours, wanted && theirs);
      units.delete(theirs);
    };

    const meaning = (column, id) => {
      const select = element("select", { id, ariaLabel: `Read ${column.theirs} as` }, new Option("None of ours", ""));
      for (const group of new Set(offered.map((each) => each.group))) {
        const options = offered.filter((each) => each.group === group).map((each) => new Option(each.label, each.name));
        select.append(element("optgroup", { label: group }, ...options));
      }
      if (column.ours && !offered.some(({ name }) => name === column.ours)) select.add(new Option(column.ours));
      select.value = column.ours;
      select.onchange = () => (remap(column, select.value), changed());
      return select;
    };

    const unit = ({ theirs, ours, unit: read }, id) => {
      const known = offered.find(({ name }) => name === ours)?.units ?? [];
      if (known.length < 2) return "";
      const spelt = (name) => UNIT_NAMES[name] ?? name;
      const found = new Option(read && !units.has(theirs) ? `${spelt(read)} (auto)` : "Auto", "");
      const options = known.map((name) => new Option(spelt(name), name));
      const select = element("select", { id, ariaLabel: `Unit of ${theirs}` }, found, ...options);
      select.value = units.get(theirs) ?? "";
      select.onchange = () => (select.value ? units.set(theirs, select.value) : units.delete(theirs), changed());
      return select;
    };

    const row = (column, id) => {
      const values = element("span", { className: "small" }, column.values.join(" · "));
      const name = element("div", {}, element("strong", {}, column.theirs), values);
      return element("li", { className: column.ours && "mapped" }, name, meaning(column, id), unit(column, `${id}-unit`));
    };

    const clear = () => [columns, units].forEach((corrections) => corrections.clear());

    const card = ({ file, others, columns: theirs }, place, stuck) => {
      const title = element("h2", {}, `Columns of ${file}${others ? ` and ${others} more like it` : ""}`);
      const undo = element("button", { className: "text-button", onclick: () => (clear(), changed()) }, "Undo corrections");
      const hint = "A column of numbers that is none of ours can still be mapped under its own name. ";
      const rows = theirs.map((each, n) => row(each, `column-${place}-${n}`));
      const list = (some) => element("ul", { className: "columns" }, ...some);
      // In a wide table that reads well, the columns that mean nothing to us would bury those that do.
      const spare = rows.filter((_, n) => !theirs[n].ours);
      const folded = !stuck && spare.length > MOST_SPARE ? spare : [];
      const summary = element("summary", {}, `${folded.length} other columns`);
      const fold = element("details", { id: `fold-${place}`, open: document.getElementById(`fold-${place}`)?.open }, summary, list(folded));
      const foot = element("p", { className: "small" }, hint, columns.size || units.size ? undo : "");
      return element("section", { className: "card" }, title, list(rows.filter((each) => !folded.includes(each))), folded.length ? fold : "", foot);
    };

    return {
      clear,
      corrections: () => ({ columns: Object.fromEntries(columns), units: Object.fromEntries(units) }),
      // Drops the corrections that no table has a use for any more, and says whether there were any.
      prune: (tables) => {
        const shown = tables.flatMap((table) => table.columns);
        const before = columns.size + units.size;
        for (const [ours, label] of columns) if (label && !shown.some(({ theirs }) => theirs === label)) columns.delete(ours);
        for (const [label] of units) if (!shown.some(({ theirs, ours }) => ours && theirs === label)) units.delete(label);
        return columns.size + units.size < before;
      },
      show: (tables, stuck) => {
        const focused = box.contains(document.activeElement) && (document.activeElement.id || "column-0-0");
        box.replaceChildren(...tables.map((table, place) => card(table, place, stuck)));
        const again = focused && document.getElementById(focused);
        if (!again) return;
        again.closest("details")?.setAttribute("open", "");
        again.focus();
      },
    };
  };
})();
