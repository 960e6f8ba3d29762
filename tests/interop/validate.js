// Reads a JSON list of GLB paths, and prints the Khronos validator's errors for each. NODE_PATH leads to the package.
const fs = require("fs");
const validator = require("gltf-validator");

async function errorsOf(path) {
  try {
    const { issues } = await validator.validateBytes(new Uint8Array(fs.readFileSync(path)), { maxIssues: 0 });
    return issues.messages.filter((issue) => issue.severity === 0).map((issue) => `${issue.code} at ${issue.pointer}`);
  } catch (refusal) {
    return [String(refusal)];
  }
}

(async () => {
  const found = [];
  for (const path of JSON.parse(fs.readFileSync(0, "utf8"))) found.push(await errorsOf(path));
  console.log(JSON.stringify(found));
})();
