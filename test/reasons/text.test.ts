import { expect, it } from "vitest";
import { full } from "../../src/output/summary-text.js";
import { account } from "./account.js";
import { talk } from "./talk.js";

it("lets no server's name drive the terminal, or break a line", () => {
  const { summary } = account(talk("0 ask 100\n5 send 500\n105 ack"));
  const senders = [{ ...summary, server_name: "a\x1b[2J\n\u202eb" }, summary];
  const text = full({ senders, senderCount: 2, tcpFrames: 6 }, 120, String).join("|");
  expect(text).toContain("server a\\u{1b}[2J\\u{a}\\u{202e}b");
  expect(text).toMatch(/^[ -~µ]*$/);
});
