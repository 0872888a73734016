// A list as an .xlsx file. A spreadsheet would guess the types of a CSV's cells: 0012 would lose its zeros, and =1+1
// would run. Here each cell has its type. The format is a zip of a few XML files.

const OFFICE = "http://schemas.openxmlformats.org";
const SHEET_XML = `xmlns="${OFFICE}/spreadsheetml/2006/main"`;
const STYLES = { text: 1, head: 2, date: 3, money: 4, units: 5 }; // places in cellXfs below
const DAYS_TO_1970 = 25569; // from the day at which spreadsheets start counting

// The format spells a control character as _x0007_, so text that looks like that is escaped too.
const escapeXml = (text) =>
  text
    .replace(/[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-f]{4}_)/gi, (letter) =>
      `_x${letter.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}_`)
    .replace(/[&<>]/g, (letter) => `&#${letter.charCodeAt(0)};`);

const columnName = (at) => (at < 26 ? "" : columnName(Math.floor(at / 26) - 1)) + String.fromCharCode(65 + (at % 26));

function cellXml(value, kind, place) {
  if (value === null || value === "") return "";
  if (kind === "date") value = Date.parse(value) / 86_400_000 + DAYS_TO_1970;
  if (typeof value === "number") {
    const style = kind === "units" && !Number.isInteger(value) ? STYLES.money : (STYLES[kind] ?? 0);
    return `<c r="${place}" s="${style}"><v>${value}</v></c>`;
  }
  const text = `<is><t xml:space="preserve">${escapeXml(value)}</t></is>`;
  return `<c r="${place}" s="${STYLES[kind] ?? STYLES.text}" t="inlineStr">${text}</c>`;
}

function sheetXml(columns, rows, note) {
  const row = (values, number, kindOf) =>
    `<row r="${number}">${values.map((value, at) => cellXml(value, kindOf(at), columnName(at) + number)).join("")}</row>`;
  const titles = columns.map(({ title, kind }) => (["percent", "change"].includes(kind) ? `${title}, %` : title));
  const widths = columns.map(({ kind }, at) => {
    const longest = Math.max(titles[at].length, ...rows.slice(0, 200).map((each) => String(each[at] ?? "").length));
    return `<col min="${at + 1}" max="${at + 1}" width="${Math.min(longest + 4, kind === "prose" ? 120 : 40)}" customWidth="1"/>`;
  });
  return `<worksheet ${SHEET_XML}><sheetViews><sheetView workbookViewId="0">
    <pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>
    <cols>${widths.join("")}</cols><sheetData>${row(titles, 1, () => "head")}
    ${rows.map((values, number) => row(values, number + 2, (at) => columns[at].kind)).join("")}
    ${note ? row([note], rows.length + 3, () => "head") : ""}</sheetData></worksheet>`;
}

function workbookFiles(sheet) {
  const relations = (...each) =>
    `<Relationships xmlns="${OFFICE}/package/2006/relationships">${each.map(([type, target], at) =>
      `<Relationship Id="rId${at + 1}" Type="${OFFICE}/officeDocument/2006/relationships/${type}" Target="${target}"/>`,
    ).join("")}</Relationships>`;
  const part = (name, type) =>
    `<Override PartName="/xl/${name}.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${type}+xml"/>`;
  const format = (number, font = 0) =>
    `<xf numFmtId="${number}" fontId="${font}" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"/>`;
  const font = (bold = "") => `<font>${bold}<sz val="11"/><name val="Calibri"/></font>`;
  return {
    "[Content_Types].xml": `<Types xmlns="${OFFICE}/package/2006/content-types">
      <Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
      <Default Extension="xml" ContentType="application/xml"/>
      ${part("workbook", "sheet.main")}${part("worksheets/sheet1", "worksheet")}${part("styles", "styles")}</Types>`,
    "_rels/.rels": relations(["officeDocument", "xl/workbook.xml"]),
    "xl/_rels/workbook.xml.rels": relations(["worksheet", "worksheets/sheet1.xml"], ["styles", "styles.xml"]),
    "xl/workbook.xml": `<workbook ${SHEET_XML} xmlns:r="${OFFICE}/officeDocument/2006/relationships">
      <sheets><sheet name="List" sheetId="1" r:id="rId1"/></sheets></workbook>`,
    "xl/styles.xml": `<styleSheet ${SHEET_XML}><numFmts><numFmt numFmtId="164" formatCode="d mmm yyyy"/></numFmts>
      <fonts>${font()}${font("<b/>")}</fonts>
      <fills><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>
      <borders><border/></borders><cellStyleXfs><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
      <cellXfs>${format(0)}${format(49)}${format(49, 1)}${format(164)}${format(4)}${format(3)}</cellXfs>
      <cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`,
    "xl/worksheets/sheet1.xml": sheet,
  };
}

// `note` goes under the rows.
async function downloadSheet(name, columns, rows, note) {
  const type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
  const address = URL.createObjectURL(new Blob(await zipped(workbookFiles(sheetXml(columns, rows, note))), { type }));
  const download = `${name.replace(/[^\p{L}\p{M}\p{N}]+/gu, "-").slice(0, 120)}.xlsx`;
  Object.assign(link("", address), { download }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
