// Phones hide scroll bars, so a table that scrolls would look cut off. Mark its box for a hint.
window.addEventListener("load", () => {
  const mark = (box) => box.classList.toggle("wide", box.scrollWidth > box.clientWidth + 1);
  // In the next frame, since the hint itself changes the box's size.
  const watcher = new ResizeObserver((changes) =>
    requestAnimationFrame(() => changes.forEach((change) => mark(change.target))),
  );
  const boxes = ".pst-scrollable-table-container, .cell_output .text_html";
  document.querySelectorAll(boxes).forEach((box) => watcher.observe(box));
});
