// The list of results and failures, to filter, sort and choose from.
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const worst = (result) =>
  result.worst ?? Math.min(result.quality ?? Infinity, ...result.sources.map((one) => one.quality ?? Infinity));
const ORDERS = {
  run: () => 0,
  name: (a, b) => a.name.localeCompare(b.name, undefined, { numeric: true }),
  // Failures, then results with a warning, and within each the one whose worst source seems worst.
  doubt: (a, b) =>
    a.error || b.error ? !a.error - !b.error : !a.warnings.length - !b.warnings.length || worst(a) - worst(b) || 0,
};

function listResults() {
  const wanted = ui.filter.value.toLowerCase();
  const shown = results.filter((result) => result.name.toLowerCase().includes(wanted)).sort(ORDERS[ui.order.value]);
  const failed = results.filter((result) => result.error).length;
  ui.results.replaceChildren(...shown.map((result) => result.button));
  ui.count.textContent = `${shown.length} of ${counted(results.length, "input")}${failed ? `, ${failed} failed` : ""}`;
}

function resultButton(result) {
  const facts = element("small", {}, result.error ? "failed" : resultFacts(result));
  return element("button", { onclick: () => choose(result), className: result.error ? "failed" : "" }, result.name, facts);
}

function resultFacts(result) {
  const warnings = result.warnings.length ? [counted(result.warnings.length, "warning")] : [];
  const quality = result.quality === null ? [] : [`about ${Math.round(result.quality)} dB`];
  return [clock(result.seconds), counted(result.sources.length, "source"), ...quality, ...warnings].join(", ");
}
