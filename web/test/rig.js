// Starts the real server and a real browser, and keeps watch for what a page must never do.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

const root = fileURLToPath(new URL("../..", import.meta.url));
const binary = process.env.SUPPLYLINE ?? join(root, "target/debug/supplyline");

/** What a command prints with `--json`. */
export function command(...words) {
  return JSON.parse(execFileSync(binary, [...words, "--json"], { stdio: ["ignore", "pipe", "pipe"] }));
}

async function serve(folder, flags) {
  const page = process.env.SUPPLYLINE_WEB ? ["--web", process.env.SUPPLYLINE_WEB] : [];
  const words = ["serve", "--listen", "127.0.0.1:0", "--database", join(folder, "service.db"), ...page, ...flags];
  const server = spawn(binary, words, { stdio: ["ignore", "ignore", "pipe"] });
  let log = "";
  const origin = await new Promise((resolve, reject) => {
    server.on("error", reject).on("exit", () => reject(new Error(`the server stopped: ${log}`)));
    server.stderr.on("data", (text) => {
      const [found] = (log += text).match(/(?<=listening on )http:\/\/[\d.]+:\d+(?=\D)/) ?? [];
      if (found) resolve(found);
    });
  });
  return { server, origin };
}

function browserPath() {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const found = process.env.PATH.split(delimiter)
    .flatMap((folder) => names.map((name) => join(folder, name)))
    .find(existsSync);
  return process.env.CHROMIUM ?? found ?? assert.fail("install Chromium, or set CHROMIUM to its path");
}

export async function startRig(...flags) {
  const folder = mkdtempSync(join(tmpdir(), "supplyline-web-"));
  const browser = await chromium.launch({ executablePath: browserPath(), args: ["--disable-gpu", "--disable-quic"] });
  const { server, origin } = await serve(folder, flags).catch(async (error) => {
    await browser.close();
    throw error;
  });
  const context = await browser.newContext({
    viewport: { width: 1360, height: 800 },
    permissions: ["clipboard-read", "clipboard-write"],
  });
  const page = await context.newPage();
  page.setDefaultTimeout(Number(process.env.PATIENCE_MS ?? 30_000));
  const offences = [];
  page.on(
    "console",
    (message) => message.type() === "error" && offences.push(`${message.text()} (${message.location().url})`),
  );
  page.on("pageerror", (error) => offences.push(error.stack));
  context.on("request", (request) => {
    const url = request.url();
    if (!url.startsWith("data:") && new URL(url).origin !== origin) offences.push(`a request to ${url}`);
  });
  const stop = async () => {
    await browser.close();
    if (server.kill("SIGKILL")) await once(server, "exit");
    rmSync(folder, { recursive: true });
  };
  return { page, origin, folder, offences, stop };
}
