// The dialogs of the map page: downloading a file, and copying the code that reproduces a view.
(() => {
  const { tropomap } = window;

  const opener = (name) => () => {
    tropomap.player.pause();
    document.getElementById(`${name}-dialog`).showModal();
  };

  // Fetched here rather than by the link itself, so that a wait shows, and a refusal is not saved as a file.
  const download = async (link, event) => {
    event.preventDefault();
    if (link.ariaBusy === "true") return;
    link.ariaBusy = "true";
    link.parentElement.querySelector(".problem")?.remove();
    try {
      const reply = await fetch(link.href);
      if (!reply.ok) throw new Error((await reply.json().catch(() => ({}))).error ?? "The server failed; its log says why");
      const name = decodeURIComponent(reply.headers.get("Content-Disposition").split("''")[1]);
      const href = URL.createObjectURL(await reply.blob());
      tropomap.element("a", { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch ({ message }) {
      const textContent = `No file was made. ${message}. Close this, change the view, and try again.`;
      link.after(tropomap.element("p", { className: "card problem", role: "alert", textContent }));
    } finally {
      link.ariaBusy = "false";
    }
  };

  const copyCode = async (button) => {
    const code = button.closest(".recipe").querySelector("pre");
    button.textContent = (await tropomap.copy(code.textContent, code)) ? "Copied" : "Press Ctrl+C";
    setTimeout(() => (button.textContent = "Copy"), 2000);
  };

  const close = (button) => button.closest("dialog").close();
  Object.assign(tropomap.actions, { downloads: opener("downloads"), recipes: opener("recipes"), download, copyCode, close });
  document.addEventListener("click", ({ target }) => target.tagName === "DIALOG" && target.close()); // Its backdrop.
})();
