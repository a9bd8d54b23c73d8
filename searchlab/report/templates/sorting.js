for (const box of document.querySelectorAll(".sortable")) {
  const headings = [...box.querySelectorAll("th")], body = box.querySelector("tbody");
  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    const text = row => row.cells[column].textContent;
    const number = row => parseFloat(text(row).replaceAll(",", "")) || 0;
    const byName = (a, b) => text(a).localeCompare(text(b), undefined, { numeric: true });
    const order = column === 0 ? byName : (a, b) => number(a) - number(b);
    body.append(...[...body.rows].sort((a, b) => sign * order(a, b)));
    headings.forEach(each => each.removeAttribute("aria-sort"));
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
  }));
}
