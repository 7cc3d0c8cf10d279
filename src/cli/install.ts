import type { Command } from "commander";
import { say } from "./messages.js";
import { examples } from "./options.js";

export function register(program: Command): void {
  program
    .command("install")
    .summary("install the Wireshark plugin and profile for this user")
    .description("Install the Wireshark plugin and the tcplens profile for this user. Changes to the profile are kept.")
    .option("--uninstall", "remove the plugin and the profile, and nothing else")
    .addHelpText(
      "after",
      examples(
        ["tcplens install", "Install, or update the plugin"],
        ["tcplens install --uninstall && tcplens install", "Return to the profile as it is shipped"],
      ),
    )
    .action(run);
}

async function run(flags: { uninstall?: boolean }): Promise<void> {
  const { findInstallation, installPlugin, installProfile, uninstall } = await import("../wireshark/install.js");
  const installation = findInstallation();
  if (flags.uninstall) {
    const removed = uninstall(installation).map((path: string): string => `Removed ${path}`);
    say(removed.join("\n") || "Nothing to remove: the plugin and the profile are not installed.");
    return;
  }
  say(`${installPlugin(installation) ? "Installed the plugin" : "The plugin is current"}: ${installation.plugin}`);
  if (installProfile(installation)) say(`Installed the profile: ${installation.profile}`);
  else say(`Kept your profile: ${installation.profile}`, "For the one that is shipped, first run install --uninstall.");
  say(
    "",
    "Next, run `tcplens open FILE`. Or restart Wireshark, choose tcplens under Profile at the bottom right, open a",
    "capture, and choose Tools > tcplens > Analyse This Capture.",
  );
}
