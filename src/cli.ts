#!/usr/bin/env node
import { createRequire } from "node:module";

// The build joins cli/main.ts and all that it imports into one CommonJS file, which loads sooner than ES modules do.
createRequire(import.meta.url)("./cli.cjs");
