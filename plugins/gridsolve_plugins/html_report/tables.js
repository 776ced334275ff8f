// Sort a table by a click on a heading, and filter a long one. The page reads well without this.
const FEWEST_TO_FILTER = 16;

for (const table of document.querySelectorAll("table")) {
  const body = table.tBodies[0];
  const headings = [...table.tHead.rows[0].cells];

  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.onclick = () => {
      const sign = heading.ariaSort === "descending" ? 1 : -1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
      const text = (row) => row.cells[column].textContent;
      const number = (row) => parseFloat(text(row).replace("(", ""));
      // What is not known goes last in both directions.
      const order = heading.classList.contains("text")
        ? (a, b) => sign * text(a).localeCompare(text(b), "en", { numeric: true })
        : (a, b) => isNaN(number(a)) - isNaN(number(b)) || sign * (number(a) - number(b));
      body.append(...[...body.rows].sort(order));
    };
  });

  if (body.rows.length >= FEWEST_TO_FILTER) {
    const filter = document.createElement("input");
    Object.assign(filter, { type: "search", placeholder: "Filter rows", ariaLabel: "Filter rows" });
    filter.oninput = () => {
      const wanted = filter.value.trim().toLowerCase();
      for (const row of body.rows) {
        row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
      }
    };
    table.parentElement.before(filter);
  }
}
