// A planner's session in a real browser. Each test goes on from where the last one stopped.

import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, afterEach, before, test } from "node:test";
import { command, startRig } from "./rig.js";

/** It would fail to load, and so be caught, if it were ever taken for markup. */
const SHOP = "<img src=x> & Sons";

let rig, page, keyboard, original;

before(async () => {
  rig = await startRig();
  page = rig.page;
  keyboard = page.keyboard;
  await page.goto(rig.origin);
});
afterEach(() => assert.deepEqual(rig.offences.splice(0), []));
after(() => rig?.stop());

const click = (name) => page.getByRole("button", { name, exact: true }).first().click();
const follow = (name) => page.getByRole("link", { name, exact: true }).first().click();
const see = (text) => page.getByText(text).first().waitFor();
const field = (label) => page.locator("aside").getByLabel(label, { exact: true });
const node = (name) => page.locator(`.marker[data-name="${name}"]`);
const shown = async (name) => Number(await page.locator(`[data-figure=${name}] data`).getAttribute("value"));
const cells = (row) => page.locator(`[aria-rowindex="${row + 1}"] [role=gridcell]`);

async function set(label, value) {
  await field(label).fill(value);
  await keyboard.press("Enter");
}

async function press(...keys) {
  for (const key of keys) await keyboard.press(key);
}

async function paste(text) {
  await page.evaluate((text) => navigator.clipboard.writeText(text), text);
  await press("Control+v");
}

async function openTable(name) {
  await follow("Tables");
  await page.getByRole("navigation", { name: "Tables" }).getByRole("link", { name }).click();
  await page.getByRole("grid", { name }).getByRole("gridcell").first().click();
}

/** The chain that the tests draw, written without the page. */
function writeChain(name, orderUpTo) {
  const tables = {
    settings: `setting,value\nname,${name}\nhorizon,60\nholding_rate,0.2`,
    products: "product,unit_cost,price\nGoods,10,15",
    sites: `site,kind\nMill,supplier\nDepot,warehouse\n${SHOP},store`,
    customers: "customer\nAnn",
    demand: "customer,product,interval,quantity\nAnn,Goods,1,poisson(10)",
    sourcing: `destination,product,source\nDepot,*,Mill\n${SHOP},*,Depot\nAnn,*,${SHOP}`,
    lanes: `from,to,transit_time,cost_per_shipment\nMill,Depot,4,25\nDepot,${SHOP},2,\n${SHOP},Ann,0,`,
    inventory: `site,product,policy,reorder_point,order_up_to\nDepot,*,min-max,50,150\n${SHOP},*,min-max,5,${orderUpTo}`,
  };
  const folder = join(rig.folder, name);
  mkdirSync(folder, { recursive: true });
  for (const [table, text] of Object.entries(tables)) writeFileSync(join(folder, `${table}.csv`), `${text}\n`);
  return folder;
}

test("a chain is drawn by pointer and by keyboard", async () => {
  await click("Start with an empty canvas");
  await set("Horizon", "60");
  for (const [kind, name] of [
    ["supplier", "Mill"],
    ["warehouse", "Depot"],
    ["store", SHOP],
    ["customer", "Ann"],
  ]) {
    await click(`Add ${kind}`);
    await keyboard.insertText(name);
    await press("Enter");
    await node(name).waitFor();
  }
  await node("Mill").locator(".port").dragTo(node("Depot").locator(".glyph"));
  await set("Transit time", "4");
  await set("Cost per shipment", "25");
  await press("Escape", "ArrowRight", "l", "ArrowRight", "Enter");
  await see(`${SHOP} now orders from Depot.`);
  await node(SHOP).locator(".label").click();
  await page.getByLabel("Draw a lane to…").fill("Ann");
  await press("Enter");
  await see(`Ann now orders from ${SHOP}.`);
  await see("Ready to run");
});

test("an error shows on the node, in the form and at the cell, and is mended", async () => {
  await node(SHOP).locator(".label").click();
  await set("Reorder point", "5");
  await set("Order up to", "forty");
  await page.getByRole("option", { name: `${SHOP}, store, has a problem` }).waitFor();
  assert.equal(await field("Order up to").getAttribute("aria-invalid"), "true");
  await openTable("Inventory");
  await page.getByRole("button", { name: /“forty” is not a number/ }).click();
  assert.equal(await page.locator(".active[aria-invalid=true]").textContent(), "forty");
  await keyboard.type("40\n");
  await see("Ready to run");
});

test("a paste is matched by its headings, and undone and redone across a reload", async () => {
  await openTable("Products");
  await press("ArrowDown");
  await paste('Price\tproduct\r\n7\t"Tea ""No. 1"""\r\n9\t=1+1\r\n');
  await see("Pasted 2 rows");
  await page.reload();
  await see("Ready to run");
  assert.deepEqual((await cells(2).allTextContents()).slice(0, 3), ['Tea "No. 1"', "0", "7"]);
  await press("Control+z");
  assert.equal(await cells(2).first().textContent(), "");
  await press("Control+y", "ArrowDown", "ArrowDown", "Control+c");
  assert.equal(await page.evaluate(() => navigator.clipboard.readText()), "'=1+1");
  await press("Control+z");
});

test("a change that has not reached the server survives a reload", async () => {
  await follow("Network");
  await see("Ready to run");
  await page.route("**/tables/settings", () => {}, { times: 1 });
  await set("Currency", "EUR");
  await see("Saving…");
  await page.reload();
  await see("Ready to run");
  const id = page.url().split("/").at(-2);
  const { rows } = await (await fetch(`${rig.origin}/v1/scenarios/${id}/tables/settings`)).json();
  assert.deepEqual(
    rows.filter(({ setting }) => setting === "currency"),
    [{ setting: "currency", value: "EUR" }],
  );
});

test("a run gives the figures of the command line, and so does the downloaded workbook", async () => {
  original = writeChain("original", 40);
  const { summary } = command("run", original);
  await click("Run");
  for (const name of ["revenue", "total_cost", "profit", "fill_rate", "on_time_in_full", "mean_stock_value"]) {
    assert.equal(await shown(name), summary[name], name);
  }
  const [download] = await Promise.all([page.waitForEvent("download"), click("Download")]);
  await download.saveAs(join(rig.folder, "drawn.xlsx"));
  assert.deepEqual(command("run", join(rig.folder, "drawn.xlsx")).summary, summary);
});

test("the results lead from the total to one late order", async () => {
  await follow(SHOP);
  await page.getByRole("heading", { name: SHOP }).waitFor();
  await follow("Goods");
  await page.getByRole("heading", { name: "Goods" }).waitFor();
  await page.getByRole("link", { name: /^Ann#/ }).first().click();
  await see(`not available at ${SHOP}`);
  await see("past the promised time");
  await follow("Report with charts");
  await page.frameLocator("iframe").locator(".main-svg").getByText(SHOP).first().waitFor({ state: "attached" });
});

test("the replay plays, pauses and seeks", async () => {
  await follow("Replay");
  await page.getByLabel("Speed").selectOption("7");
  await click("Play");
  await page.waitForFunction(() => document.querySelector("[type=range]").valueAsNumber >= 2);
  await click("Pause");
  // The depot opens with 150, and nothing that it orders can arrive within the lane's four days.
  await page.getByLabel("Day", { exact: true }).fill("0");
  assert.match(await node("Depot").textContent(), /150 in stock/);
  const days = await page.evaluate(() => {
    const slider = document.querySelector("[type=range]");
    const overlay = document.querySelectorAll("canvas")[1];
    return Array.from({ length: 12 }, (_, day) => {
      slider.value = day;
      slider.dispatchEvent(new Event("input"));
      const { data } = overlay.getContext("2d").getImageData(0, overlay.height / 2 - 1, overlay.width, 1);
      const isMoving = document.querySelector("[data-figure=under-way]").textContent !== "0";
      return { isMoving, isDrawn: data.some(Boolean), isShort: document.querySelector("[data-state=short]") !== null };
    });
  });
  assert.deepEqual(
    days.map(({ isDrawn }) => isDrawn),
    days.map(({ isMoving }) => isMoving),
  );
  assert.ok(days.some(({ isMoving }) => isMoving) && days.some(({ isShort }) => isShort));
});

test("a changed copy compares as it does on the command line", async () => {
  await click("Copy");
  await page.waitForFunction(() => document.title.includes("(copy)"));
  await node(SHOP).locator(".label").click();
  await set("Order up to", "90");
  await follow("Compare");
  await page.getByRole("row", { name: `Inventory ${SHOP}, * Order up to 40 90` }).waitFor();
  await page.getByLabel("Replications").fill("3");
  await click("Run both");
  const { differences } = command("compare", original, writeChain("variant", 90), "--replications", "3");
  for (const name of ["profit", "fill_rate"]) {
    assert.equal(await shown(name), differences.find(({ figure }) => figure === name).mean, name);
  }
});

test("a folder is opened, and the optimizer's levels are applied", async () => {
  await follow("Supplyline");
  await page.locator("[webkitdirectory]").setInputFiles(original);
  await see("Ready to run");
  await follow("Optimize");
  await click("Find levels");
  assert.equal(await shown("safety_stock_cost"), command("optimize", "inventory", original).summary.safety_stock_cost);
  await click("Apply these levels");
  await see("The scenario has these levels.");
  await click("Undo");
  await see("would change");
});

test("a site or a lane that a disruption closes is flagged for just that long", async () => {
  await follow("Network");
  await node("Depot").locator(".label").click();
  await click("Add a row to disruptions");
  await set("Start", "10");
  await set("Duration", "5");
  await click("From Mill");
  await click("Add a row to disruptions");
  await set("Start", "10");
  await set("Duration", "5");
  await follow("Replay");
  await click("Run");
  for (const [day, isClosed] of [
    [9, false],
    [12, true],
    [16, false],
  ]) {
    await page.getByLabel("Day", { exact: true }).fill(String(day));
    assert.equal((await node("Depot").locator(".flag").textContent()).includes("Closed"), isClosed, `day ${day}`);
    assert.equal(await page.getByRole("button", { name: "Mill → Depot" }).isVisible(), isClosed, `day ${day}`);
  }
});

test("a long run is cancelled", async () => {
  await follow("Network");
  await set("Replications", "9000");
  await set("Horizon", "50000");
  await click("Run");
  await page.locator("main").getByRole("button", { name: "Cancel" }).click();
  await see("It was stopped before it had results.");
});
