import { defineConfig } from "vitest/config";
import { skipReasons } from "./test/support/skip-reasons.ts";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/global-setup.ts",
    // Generous, because nothing here tests speed: a timeout only ends a test that hangs.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000 } },
    reporters: [skipReasons, "default"],
    // More than there may be cores: many tests spend their time waiting for a timeout or a browser.
    maxWorkers: 3,
  },
});
