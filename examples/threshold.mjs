// Asks for the largest quota that the tilapia pond can bear. Needs Node.js 18 or newer:
//   node examples/threshold.mjs http://localhost:8000

const key = process.env.FISHDYN_KEY;
const response = await fetch(`${process.argv[2]}/v1/thresholds`, {
  method: "POST",
  headers: { "Content-Type": "application/json", ...(key && { Authorization: `Bearer ${key}` }) },
  body: JSON.stringify({ model: { id: "tilapia" }, parameter: "H" }),
  signal: AbortSignal.timeout(120_000),
});
const answer = await response.json();
if (!response.ok) throw new Error(`${answer.type}: ${answer.detail}`);

for (const { severity, detail } of answer.warnings) console.warn(`${severity}: ${detail}`);
console.log(answer.verdict.outcome, Math.round(answer.verdict.limit));
