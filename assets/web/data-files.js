// The Data page's files: taking them from a drop, sending them in pieces, and listing them. See webapp/api/uploads.py.
(() => {
  const { tropomap } = window;
  const FIRST_BYTES = 2 ** 18; // So that a refusal comes at once.
  const LITTER = /^(\.|~\$|__MACOSX$|Thumbs\.db$|desktop\.ini$)/;
  let pieceBytes = 2 ** 23;

  const spelt = (bytes) => {
    const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), 3);
    return `${Number((bytes / 1024 ** power).toPrecision(3))} ${["bytes", "kB", "MB", "GB"][power]}`;
  };

  const filesOf = async (entry) => {
    if (entry.isFile) return [{ file: await new Promise((...ends) => entry.file(...ends)), path: entry.fullPath.slice(1) }];
    const [reader, found] = [entry.createReader(), []];
    for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length; ) {
      for (const inner of some) if (!LITTER.test(inner.name)) found.push(...(await filesOf(inner)));
    }
    return found;
  };

  // A drop can be read only during its event, so all is taken from it before the first wait.
  tropomap.droppedFiles = async ({ items }) => {
    const taken = [...items].filter(({ kind }) => kind === "file").map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
    const found = await Promise.all(taken.map(([entry, file]) => (entry?.isDirectory ? filesOf(entry) : { file })));
    return found.flat();
  };

  // `changed` is called when the list changes or the last piece has gone, and `progress` while pieces go.
  tropomap.fileList = (box, { mostBytes, mostFiles }, changed, progress) => {
    const newKey = () => [...crypto.getRandomValues(new Uint8Array(16))].map((n) => n.toString(16).padStart(2, "0")).join("");
    let [key, entries, count, sending] = [newKey(), [], 0, false];
    const address = (number, query = {}) => tropomap.url(`data/uploads/${key}${number ? `/${number}` : ""}`, query);
    const forget = (url) => fetch(url, { method: "DELETE", keepalive: true }).catch(() => {});
    const isDue = (entry) => !entry.done && !entry.problem;

    const draw = () => {
      const { element } = tropomap;
      const item = (entry) => {
        const said = element("span", { className: "small", role: entry.problem && "alert" }, entry.problem ?? spelt(entry.file.size));
        const onclick = () => (remove(entry), draw(), changed(), document.getElementById("import-choose").focus());
        const close = element("button", { className: "close", ariaLabel: `Remove ${entry.path}`, onclick }, "×");
        return element("li", { className: entry.problem ? "refused" : "" }, element("span", {}, entry.path), said, close);
      };
      box.replaceChildren(...entries.filter((e) => e.problem).map(item), ...entries.filter((e) => !e.problem).map(item));
    };

    const remove = (entry) => {
      entries = entries.filter((other) => other !== entry);
      if (entry.done) forget(address(entry.number));
    };

    const sendPiece = async (entry) => {
      const { file, number, sent } = entry;
      const body = file.slice(sent, sent + (sent ? pieceBytes : Math.min(FIRST_BYTES, pieceBytes)));
      const url = address(number, { name: file.name, size: file.size, offset: sent });
      const reply = await fetch(url, { method: "PUT", body }).catch(() => null);
      if (!entries.includes(entry)) forget(url);
      else if (reply?.ok) Object.assign(entry, { sent: sent + body.size, done: sent + body.size === file.size, failures: 0 });
      else if (reply?.status === 413 && pieceBytes > 2 ** 15) pieceBytes /= 4; // A proxy takes less at once.
      else if (!reply && ++entry.failures < 3) await tropomap.sleep(1000);
      else if (!reply) entry.problem = "The server is not answering, or the file has changed. Add it again.";
      else entry.problem = `${(await reply.json().catch(() => ({}))).error ?? `The server answered ${reply.status}`}.`;
    };

    const sendAll = async () => {
      if (sending) return;
      sending = true;
      for (let entry; (entry = entries.find(isDue)); ) {
        const total = (count) => entries.reduce((sum, each) => sum + (each.problem ? 0 : count(each)), 0);
        progress(`Sending ${entry.file.name}`, total((each) => each.sent) / total((each) => each.file.size));
        await sendPiece(entry);
      }
      sending = false;
      draw();
      changed();
    };

    return {
      key: () => key,
      progressUrl: () => address(),
      isEmpty: () => !entries.length,
      isSending: () => entries.some(isDue),
      hasRefused: () => entries.some((entry) => entry.problem),
      numbers: () => entries.filter((entry) => entry.done).map((entry) => entry.number),
      foundInFolders: () => entries.filter((entry) => entry.path.includes("/")).map((entry) => entry.number),
      largestPath: () => entries.reduce((a, b) => (b.file.size > a.file.size ? b : a)).path,
      // A file that is added again takes the place of its earlier self.
      add: (found) => {
        if (entries.length + found.length > mostFiles) {
          return tropomap.toast(`The page takes ${mostFiles.toLocaleString("en")} files at once. Pack them into a zip.`);
        }
        const named = found.map(({ file, path }) => ({ file, path: path ?? file.name }));
        for (const { file, path } of named.sort((a, b) => (a.path < b.path ? -1 : 1))) {
          entries.filter((entry) => entry.path === path).forEach(remove);
          const problem = file.size > mostBytes ? `${spelt(file.size)} is over the limit of ${spelt(mostBytes)}; split it.` : null;
          entries.push({ file, path, number: ++count, sent: 0, failures: 0, problem });
        }
        draw();
        changed();
        sendAll();
      },
      clear: () => {
        if (count) forget(address());
        [key, entries, count] = [newKey(), [], 0];
        draw();
      },
    };
  };
})();
