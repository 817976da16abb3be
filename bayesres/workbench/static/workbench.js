// Shows the HTML that Python draws, and tells Python which control was used. It works nothing out.

const PIECE_BYTES = 3 * 2 ** 20 // in base 64, within what Jupyter and Bokeh take in one message
const NOT_ARGUMENTS = ["do", "field", "key", "form", "submit"]
const ARROWS = {ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1]}

export function render({model, el, view}) {
  const root = element("div", "workbench mathjax_ignore tex2jax_ignore")
  const alarm = element("p", "message")
  const holder = element("div", "holder")
  alarm.hidden = true
  alarm.setAttribute("role", "alert")
  root.append(alarm, holder)
  root.tabIndex = -1
  view.el.setAttribute("data-lm-suppress-shortcuts", "true") // keys are not Jupyter's commands

  const visit = Math.random().toString(36).slice(2)
  const waiting = new Map() // by ticket, what to do once Python has answered
  let count = 0

  function send(action, field, values) {
    const ticket = `${visit}-${++count}`
    const segment = holder.firstElementChild?.dataset.segment || null
    const isForSegment = !["go_to", "upload", "use_sample", "save", "undo", "redo"].includes(action)
    model.send_msg({ticket, do: action, field, arguments: values, segment: isForSegment ? segment : null})
    root.classList.add("waiting")
    alarm.hidden = true
    return new Promise((resolve) => waiting.set(ticket, resolve))
  }

  function show() {
    const {html, answered} = model.page
    if (waiting.has(answered)) {
      for (const [ticket, resolve] of waiting) {
        waiting.delete(ticket)
        resolve()
        if (ticket === answered) break
      }
    }
    const drawn = document.createElement("template")
    drawn.innerHTML = html
    const hadFocus = root.contains(root.getRootNode().activeElement)
    morphChildren(holder, drawn.content, waiting.size === 0)
    if (hadFocus && !root.contains(root.getRootNode().activeElement)) root.focus({preventScroll: true})
    root.classList.toggle("waiting", waiting.size > 0)
  }

  function use(control, more = {}) {
    const values = Object.entries(control.dataset).filter(([key]) => !NOT_ARGUMENTS.includes(key))
    return send(control.dataset.do, control.dataset.field, {...Object.fromEntries(values), ...more})
  }

  function commit(control) {
    const form = control.closest("[data-form]")
    if (control.dataset.do) use(control, {value: control.value})
    else if (form?.dataset.do) use(form, {changed: control.name, values: valuesOf(form)})
    else return
    control.isBeingTyped = false
  }

  async function upload(file, role = "") {
    const limit = Number(holder.firstElementChild.dataset.maxBytes)
    try {
      for (let offset = 0; offset === 0 || offset < file.size; offset += PIECE_BYTES) {
        // Python refuses a file that is too large on its size alone.
        const content = file.size > limit ? "" : await base64(file.slice(offset, offset + PIECE_BYTES))
        await send("upload", "upload", {name: file.name, size: file.size, offset, content, role})
        if (root.querySelector("#message-upload")) return
      }
    } catch {
      raise(`${file.name} could not be opened. Check that it is a file, and close any program that has it open.`)
    }
  }

  function raise(text) {
    alarm.textContent = text
    alarm.hidden = false
  }

  root.addEventListener("click", (event) => {
    const button = event.target.closest("button[data-do]")
    if (!button || button.getAttribute("aria-disabled") === "true" && waiting.size === 0) return
    if (event.shiftKey && button.hasAttribute("on-diagonal")) {
      send("toggle_diagonal", "ratios", {diagonal: button.getAttribute("on-diagonal")})
    } else {
      use(button, "submit" in button.dataset ? valuesOf(button.closest("[data-form]")) : {})
    }
  })
  root.addEventListener("input", (event) => {
    if (event.target.type === "text") event.target.isBeingTyped = true
  })
  root.addEventListener("change", (event) => {
    const control = event.target
    if (control.type === "file") {
      if (control.files.length) upload(control.files[0], control.dataset.upload).then(() => (control.value = ""))
    } else if (control.tagName === "SELECT") {
      commit(control)
    }
  })
  root.addEventListener("focusout", (event) => event.target.isBeingTyped && commit(event.target))
  root.addEventListener("paste", (event) => {
    if (!("paste" in event.target.dataset)) return
    event.preventDefault()
    upload(new File([event.clipboardData.getData("text/plain")], "pasted.tsv"))
  })
  root.addEventListener("dragover", (event) => {
    event.preventDefault()
    event.stopPropagation()
  })
  root.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return
    event.preventDefault()
    event.stopPropagation()
    if (event.dataTransfer.files.length > 1) raise("Drop one file at a time.")
    else upload(event.dataTransfer.files[0])
  })
  root.addEventListener("mouseover", (event) => {
    const diagonal = event.target.dataset?.diagonal ?? (event.shiftKey && event.target.getAttribute("on-diagonal"))
    for (const cell of root.querySelectorAll("[on-diagonal]")) {
      cell.classList.toggle("lit", cell.getAttribute("on-diagonal") === diagonal)
    }
  })

  function onKey(event) {
    const control = event.composedPath()[0]
    const key = event.key.toLowerCase()
    if ((event.ctrlKey || event.metaKey) && !event.altKey) {
      const action = {s: "save", y: "redo", z: event.shiftKey ? "redo" : "undo"}[key]
      if (!action || (control.isBeingTyped && action !== "save")) return
      if (control.isBeingTyped) commit(control)
      send(action, "file", {})
    } else if (key === "enter" && control.type === "text") {
      if (control.isBeingTyped) commit(control)
    } else if (key === "escape" && control.type === "text") {
      control.isBeingTyped = false
      send("dismiss", control.closest("[data-field]").dataset.field, {})
    } else if (key === "enter" && event.shiftKey && control.hasAttribute("on-diagonal")) {
      send("toggle_diagonal", "ratios", {diagonal: control.getAttribute("on-diagonal")})
    } else if (event.key in ARROWS && control.closest("[data-arrows], [role=tablist]")) {
      neighbour(control, ...ARROWS[event.key])?.focus()
    } else {
      return
    }
    event.preventDefault()
    event.stopPropagation()
  }
  root.addEventListener("keydown", onKey)
  if (model.fills_window) {
    root.classList.add("whole")
    document.addEventListener("keydown", onKey)
  }

  model.on("page", show)
  model.on("msg:custom", ({name, content}) => {
    const link = document.createElement("a")
    link.href = URL.createObjectURL(new Blob([Uint8Array.from(atob(content), (x) => x.charCodeAt(0))]))
    link.download = name
    link.click()
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000)
  })
  view.model.document?.on_event("connection_lost", () => {
    root.classList.add("waiting")
    raise("The workbench has stopped, or cannot be reached. Reload this page, or start it again: your work is kept.")
  })
  show()
  el.append(root)
  send("dismiss", "", {}) // whose answer is the page as it now stands
}

function element(tag, className) {
  return Object.assign(document.createElement(tag), {className})
}

function valuesOf(form) {
  return Object.fromEntries([...form.querySelectorAll("[name]")].map((each) => [each.name, each.value]))
}

function base64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader()
    reader.onload = () => resolve(reader.result.split(",")[1] ?? "")
    reader.onerror = reject
    reader.readAsDataURL(blob)
  })
}

function neighbour(button, down, across) {
  const cell = button.closest("td, th")
  if (!cell) return (down + across > 0 ? button.nextElementSibling : button.previousElementSibling)
  const row = cell.closest("table").rows[cell.parentElement.rowIndex + down]
  return row?.cells[cell.cellIndex + across]?.querySelector("button")
}

// Change the page in place, so that the focus, the scrolling and what is being typed all stay.
function morphChildren(shown, drawn, isAnswered) {
  const identity = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`
  const isBlank = (node) => node.nodeType === Node.TEXT_NODE && /^\s*\n\s*$/.test(node.data)
  const wanted = [...drawn.childNodes].filter((node) => !isBlank(node))
  let next = shown.firstChild
  for (const node of wanted) {
    let match = next
    while (match && identity(match) !== identity(node)) {
      // Only an element that has a key is looked for beyond one that must stay.
      const stays = match.dataset?.key && wanted.some((each) => identity(each) === identity(match))
      match = stays && !node.dataset?.key || node.nodeType === Node.TEXT_NODE ? null : match.nextSibling
    }
    if (!match) {
      shown.insertBefore(node, next)
      continue
    }
    while (next !== match) next = removed(next)
    next = match.nextSibling
    morph(match, node, isAnswered)
  }
  while (next) next = removed(next)
}

function removed(node) {
  const next = node.nextSibling
  node.remove()
  return next
}

function morph(shown, drawn, isAnswered) {
  if (shown.nodeType !== Node.ELEMENT_NODE) {
    if (shown.data !== drawn.data) shown.data = drawn.data
    return
  }
  for (const name of shown.getAttributeNames()) {
    if (!drawn.hasAttribute(name) && name !== "open") shown.removeAttribute(name)
  }
  for (const {name, value} of drawn.attributes) {
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value)
  }
  const value = drawn.value
  morphChildren(shown, drawn, isAnswered)
  const isEntry = shown.type === "text" || (shown.tagName === "SELECT" && shown.dataset.do)
  if (isEntry && isAnswered && !shown.isBeingTyped && shown.value !== value) shown.value = value
}
