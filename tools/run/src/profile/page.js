// A click on a heading sorts by its column, and the search box hides the rows that lack its text.
for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => {
    const heading = button.parentElement;
    const table = heading.closest("table");
    const figure = (row) => parseFloat(row.cells[heading.cellIndex].textContent);
    table.querySelector("[aria-sort]").removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", "descending");
    table.tBodies[0].append(...[...table.tBodies[0].rows].sort((a, b) => figure(b) - figure(a)));
  });
}
document.querySelector("input").addEventListener("input", (event) => {
  const wanted = event.target.value.toLowerCase();
  for (const row of document.querySelectorAll("tbody tr")) {
    row.hidden = !`${row.cells[0].textContent} ${row.cells[1].textContent}`.toLowerCase().includes(wanted);
  }
});
