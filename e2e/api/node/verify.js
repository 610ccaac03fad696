// Reads deliveries as JSON from standard input, and prints how many of them
// carry a good signature. It fails on any other.
const { Webhook } = require("standardwebhooks");

const webhook = new Webhook(process.argv[2]);
const deliveries = JSON.parse(require("fs").readFileSync(0, "utf8"));
console.log(deliveries.map((d) => webhook.verify(d.Body, d.Headers)).length);
