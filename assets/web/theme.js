// Light or dark. The system's choice holds until the user makes one, which Mantine keeps and applies.
window.tropomap.actions.theme = () => {
  const key = "mantine-color-scheme-value";
  const wanted = document.documentElement.dataset.mantineColorScheme === "dark" ? "light" : "dark";
  const systems = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const newValue = wanted === systems ? "auto" : wanted;
  document.documentElement.dataset.mantineColorScheme = wanted;
  localStorage.setItem(key, newValue);
  window.dispatchEvent(new StorageEvent("storage", { key, newValue, storageArea: localStorage }));
};
