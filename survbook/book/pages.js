// Make the button that offers a page's source save it, and not show it as text.
// A page opened from disk may neither fetch another file nor have a link save it. It may load a
// script, so pages.py puts each source beside itself as a script that calls survbookSave.
function survbookSave(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  link.download = name;
  link.click();
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a.btn-download-source-button");
  if (!link) return;
  link.download = "";
  if (location.protocol === "file:") {
    event.preventDefault();
    document.head.appendChild(document.createElement("script")).src = `${link.href}.js`;
  }
}, true);

// On a phone the menu covers the page. Close it once the reader has chosen a section.
document.addEventListener("click", (event) => {
  event.target.closest('a[href^="#"]')?.closest("dialog")?.close();
});
