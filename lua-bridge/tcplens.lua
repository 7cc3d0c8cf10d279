-- tcplens for Wireshark: turns the comments that `tcplens annotate` writes into fields for columns, filters, colours
-- and graphs, and adds Tools > tcplens. It infers nothing itself, and shows each packet from its own comments alone.
-- It is one file so that it can be handed to a colleague; each ruled part has one job, and uses only those above it.
--
-- Load it with `tcplens install`, by copying it to the personal Lua plugins folder, or for one run:
--   tshark -X lua_script:tcplens.lua -r capture.tcplens.pcapng -Y 'tcplens.state == "fast_recovery"'
--
-- It runs on Lua 5.2 (Wireshark 4.0) and 5.4 (Wireshark 4.4), so it uses no integer division and no bit operators.

-- A Wireshark started from the desktop may lack the shell's PATH, so `tcplens install` puts absolute paths here.
local COMMAND = { "tcplens" }

-- BEGIN GENERATED from src/annotation/fields.ts by `npm run generate`
-- luacheck: push no max line length
local FIELDS = {
  {
    name = "state", type = "word", title = "State",
    description = "The phase of the sender's congestion control",
    words = {
      slow_start = "the window grows by about one segment for each segment acknowledged",
      congestion_avoidance = "the window is past slow start, and no loss is being repaired",
      fast_recovery = "the sender repairs a loss that ACKs revealed",
      timeout_recovery = "the sender repairs a loss after its retransmission timer fired",
      ecn_reduction = "the sender cuts its window because of a congestion mark",
    },
  },
  {
    name = "cwnd", type = "real", title = "Congestion window", unit = "segments",
    description = "The sender's congestion window",
  },
  {
    name = "ssthresh", type = "real", title = "Slow start threshold", unit = "segments",
    description = "The window at which the sender leaves slow start",
  },
  {
    name = "cwnd_bytes", type = "integer", title = "Congestion window in bytes", unit = "bytes",
    description = "The congestion window times the sender's segment size",
  },
  {
    name = "cwnd_basis", type = "word", title = "Basis of the window",
    description = "How the congestion window is known",
    words = {
      observed = "the sender filled its window here, so the packets show it",
      modelled = "it comes from a model of the sender",
      lower_bound = "it is only known to be at least this large",
    },
  },
  {
    name = "in_flight", type = "real", title = "In flight", unit = "segments",
    description = "Segments in the network, as the sender counts them",
  },
  {
    name = "limited_by", type = "word", title = "Limited by",
    description = "What keeps the sender from sending more",
    words = {
      network = "the congestion window or pacing",
      receiver = "the receive window",
      sender = "the application or the send buffer",
    },
  },
  {
    name = "rtt", type = "real", title = "Round-trip time", unit = "seconds",
    description = "The sender's whole round trip for this segment, or the latest sample if this frame gives none",
  },
  {
    name = "retransmission", type = "word", title = "Retransmission",
    description = "Why the segment was sent again; absent on new data, reordering and duplicates",
    words = {
      fast = "duplicate ACKs, SACK blocks or RACK showed the loss",
      timeout = "the retransmission timer fired",
      after_timeout = "sent again in the slow start that follows a timeout",
      probe = "a tail loss probe",
      unknown = "the capture does not show why",
    },
  },
  {
    name = "needless", type = "flag", title = "Needless",
    description = "An earlier copy of this segment had reached the receiver",
  },
  {
    name = "event", type = "word", title = "Event",
    description = "What happened at this frame",
    words = {
      duplicate_ack = "an ACK that repeats the last one while data is outstanding",
      partial_ack = "an ACK that covers some, but not all, of the data sent before fast recovery began",
      fast_retransmit = "duplicate ACKs started fast recovery",
      sack_retransmit = "SACK blocks started fast recovery before the third duplicate ACK (FACK or RACK)",
      timeout = "the retransmission timer fired",
      tail_loss_probe = "the sender probed after a silence, without cutting its window",
      probe_repaired_loss = "this ACK shows that a probe repaired a loss, so the window is cut",
      recovery_end = "all data sent before the loss or ECN mark is acknowledged",
      ecn_echo = "the receiver echoed a congestion mark, so the window is cut",
      dsack = "the receiver reports data that arrived twice",
      undo_dsack = "DSACKs show that every retransmission of the episode was needless",
      undo_eifel = "an echoed timestamp shows that the original had arrived",
      undo_frto = "data that was never resent is acknowledged, so the timeout was spurious",
      slow_start_exit = "slow start ended without a loss",
      idle_restart = "sending resumed after an idle time longer than the retransmission timeout",
      reordered = "later data overtook this segment before the capture point",
      loss_before_capture = "data just before this segment was lost on its way to the capture point",
      zero_window = "the receiver has no room for more data",
      window_probe = "the sender tests a closed receive window",
      keep_alive = "a keep-alive probe, which is not data",
      duplicate = "a second copy of a frame, made by the capture or the network and not by the sender",
      capture_gap = "the capture missed data just before this frame; the receiver got it",
    },
  },
  {
    name = "lost", type = "integer", title = "Lost so far", unit = "segments",
    description = "Segments of this sender that were really lost so far (LEAST)",
  },
  {
    name = "trigger", type = "frame", title = "Released by the ACK in frame",
    description = "The ACK that released this segment; absent if a timer, pacing or the application did",
  },
  {
    name = "trigger_delay", type = "real", title = "Time since that ACK", unit = "seconds",
    description = "The time since the ACK that released this segment passed the capture point",
  },
  {
    name = "flavor", type = "word", title = "Flavor",
    description = "The congestion control that best explains the sender",
    words = {
      tahoe = "slow start after every loss",
      reno = "fast recovery that ends at the first new ACK",
      newreno = "halves its window, and stays in fast recovery on a partial ACK",
      sack = "halves its window, and repairs the holes that SACK blocks show",
      cubic = "cuts its window to 70%, and regrows it along a cubic curve",
      bbr = "paces at the bandwidth that it measures",
      unknown = "too little evidence, or a congestion control that has no model here",
      dctcp = "cuts its window in proportion to the share of its segments that were marked",
    },
  },
  {
    name = "cwnd_low", type = "real", title = "Congestion window, at least", unit = "segments",
    description = "The low end of the range in which a modelled congestion window lies",
  },
  {
    name = "cwnd_high", type = "real", title = "Congestion window, at most", unit = "segments",
    description = "The high end of that range",
  },
  {
    name = "rtt_basis", type = "word", title = "Basis of the round trip",
    description = "How the round-trip time is known",
    words = {
      observed = "the packets show when this segment left the sender",
      modelled = "it rests on a model of the sender, or is the sample of an earlier segment",
      lower_bound = "it leaves out a queue that the capture does not show",
    },
  },
  {
    name = "reason", type = "word", title = "Time goes on",
    description = "What would have to change for the transfer to go faster at this moment",
    words = {
      handshake = "connecting, resent SYNs included",
      slow_start = "the window is still opening, on a path that is not yet full",
      path_full = "the bottleneck is kept busy, and delivery is at its rate",
      policer = "a token bucket drops what exceeds one rate, with no queue before the losses",
      loss = "losses or congestion marks keep the window below what the path could carry",
      timeout = "waiting for a retransmission timer or a probe",
      black_hole = "large segments never arrive, while small ones do",
      receive_window = "the receive window is open, but too small for the path",
      slow_reader = "the receive window closes because the application does not read",
      send_buffer = "the flight is pinned at one size below both windows",
      rate_cap = "a steady rate with no queue and no loss: a pacing cap, a shaper on the sending host or a throttle",
      nagle = "a small write waits for a delayed ACK",
      response_time = "this end has the request, and has not yet answered",
      application = "the application supplies data more slowly than it could be sent",
      idle = "all is acknowledged, and what comes next is the peer's request, a keep-alive or the close",
      unknown = "the capture cannot tell",
    },
  },
}
-- luacheck: pop
-- END GENERATED

-- Items for Analyze > Expert Information, raised where the field `key` has the value `value`.
local EXPERTS = {
  {
    name = "timeout", key = "retransmission", value = "timeout", group = "SEQUENCE", severity = "WARN",
    text = "The retransmission timer fired",
  },
  {
    name = "needless", key = "needless", value = "1", group = "SEQUENCE", severity = "NOTE",
    text = "Needless retransmission: an earlier copy had arrived",
  },
  {
    name = "duplicate", key = "event", value = "duplicate", group = "SEQUENCE", severity = "NOTE",
    text = "Frame recorded twice: the sender did not retransmit",
  },
  {
    name = "capture_gap", key = "event", value = "capture_gap", group = "SEQUENCE", severity = "NOTE",
    text = "The capture missed data that the network delivered",
  },
}

-- Fields that are made from the others, for columns in which an estimate must not look like a measurement.
local CWND_TEXT = {
  name = "cwnd_text", type = "word", title = "Congestion window, marked",
  description = "cwnd for a column: 14 if observed, ~14 (12-17) if modelled, >=14 if a lower bound",
}
local RTT_TEXT = {
  name = "rtt_text", type = "word", title = "Round-trip time, marked",
  description = "rtt for a column, in milliseconds, and marked in the same way",
}

-- What is said once of each sender (src/annotation/remarks.ts): the keys of the comment that names it.
local SENDER_FIELDS = {
  { name = "sender", type = "text", title = "Sender", description = "The address and port of the sender" },
  { name = "receiver", type = "text", title = "Receiver", description = "The address and port of its receiver" },
  { name = "server_name", type = "text", title = "Server", description = "The server's name, as the capture shows it" },
  { name = "sender.bytes", type = "real", title = "Data", unit = "bytes", description = "Payload, counted once" },
  { name = "sender.duration", type = "real", title = "Duration", unit = "seconds", description = "Of the transfer" },
  { name = "sender.throughput", type = "real", title = "Rate", unit = "bytes/s", description = "Of the transfer" },
  { name = "sender.flavor", type = "word", title = "Flavor", description = "The sender's congestion control" },
  { name = "sender.segments", type = "integer", title = "Sent", unit = "segments", description = "Resent ones too" },
  { name = "sender.lost", type = "integer", title = "Lost", unit = "segments", description = "Really lost (LEAST)" },
  { name = "sender.rtt", type = "real", title = "Median RTT", unit = "seconds", description = "Of the transfer" },
  { name = "sender.capture_point", type = "word", title = "Captured at", description = "Where on the sender's path" },
  { name = "sender.reasons", type = "text", title = "Time went on", description = "Each reason, with its share" },
}

-- The comments of plain text, by the word that follows the prefix. Each is a field and an expert item.
local TEXTS = {
  { word = "finding", name = "finding", title = "Finding", severity = "NOTE", text = "Why a transfer took its time" },
  { word = "warning", name = "warning", title = "Warning", severity = "WARN", text = "What makes a finding less sure" },
  { word = "capture", name = "capture", title = "Capture", severity = "WARN", text = "What else the capture shows" },
}

-- Installed and also named by -X, this file is loaded twice; the second time there is nothing left to do.
local is_first_copy, proto = pcall(Proto, "tcplens", "TCP Sender Inference")
if not is_first_copy then
  return
end

local HAS_MENU = gui_enabled()

local frame_comments = Field.new("frame.comment")

------------------------------------------------------------------------------------------------------------------------
-- Reading a comment

local find, match, sub = string.find, string.match, string.sub

local PREFIX = "tcplens/1 "
local USUAL_START = PREFIX .. "state="
local COMMONEST_EVENT = "duplicate_ack"
local MAX_UINT32 = 4294967295

-- A file may hold any bytes, and only printable ones are shown.
local function parse_text(text)
  return (text:gsub("[^ -~\128-\255]", " "))
end

-- Wireshark sets the user's locale, and Lua 5.2 then takes only that locale's decimal mark. An exponent needs none.
local function parse_real(text)
  if #text > 24 then
    return nil
  end
  return tonumber(text) or tonumber((text:gsub("%.(%d*)", function(fraction) return fraction .. "e-" .. #fraction end)))
end

-- Wireshark wraps an integer that does not fit, which would show a wrong number.
local function integer_parser(least, most)
  return function(text)
    local value = tonumber(text)
    return value and value >= least and value <= most and value or nil
  end
end

-- For each type of field: Wireshark's type, the pattern of its text, and a parser that gives nil for a damaged value.
local TYPES = {
  word = { ftype = ftypes.STRING, pattern = "[%w_]+", parse = tostring },
  text = { ftype = ftypes.STRING, pattern = "%S+", parse = parse_text },
  real = { ftype = ftypes.DOUBLE, pattern = "%-?%d+%.?%d*", parse = parse_real },
  integer = { ftype = ftypes.UINT32, pattern = "%d+", parse = integer_parser(0, MAX_UINT32) },
  flag = { ftype = ftypes.UINT8, pattern = "%d+", parse = integer_parser(1, 1) },
  frame = { ftype = ftypes.FRAMENUM, pattern = "%d+", parse = integer_parser(1, MAX_UINT32) },
}

-- The text after `needle`, which is " key=". A plain search is several times as fast as a pattern.
local function text_after(comment, needle)
  local _, last = find(comment, needle, 1, true)
  return last and match(comment, "^%S+", last + 1)
end

local function value_of(field, comment)
  local _, last = find(comment, field.needle, 1, true)
  local text = last and match(comment, field.pattern, last + 1)
  return text and field.parse(text), text
end

-- Gives a frame's own comment, and the senders and other texts that it carries, if any. A sender's texts follow it.
local function sort_comments(...)
  local own, senders, others = nil, {}, {}
  for _, item in ipairs({ ... }) do
    local comment = item.value
    if sub(comment, 1, #PREFIX) == PREFIX then
      local word, text = match(comment, "^(%l+): (.*)", #PREFIX + 1)
      if word then
        table.insert(word ~= "capture" and senders[#senders] or others, { word = word, text = parse_text(text) })
      elseif find(comment, "^sender=", #PREFIX + 1) then
        senders[#senders + 1] = { comment = comment }
      else
        own = own or comment
      end
    end
  end
  return own, senders, others
end

------------------------------------------------------------------------------------------------------------------------
-- Fields and the packet tree

local fields_by_name, texts_by_word = {}, {}
local proto_fields, proto_experts = {}, {}

local function add_proto_field(field)
  local description = field.unit and string.format("%s (%s)", field.description, field.unit) or field.description
  field.needle = " " .. field.name .. "="
  -- The frontier asks for a space or the end after it.
  field.pattern = "^" .. TYPES[field.type].pattern .. "%f[%s\0]"
  field.parse = TYPES[field.type].parse
  field.handle = ProtoField.new(field.title, "tcplens." .. field.name, TYPES[field.type].ftype, nil, nil, nil,
    description)
  fields_by_name[field.name] = field
  proto_fields[#proto_fields + 1] = field.handle
end

local function add_proto_expert(item, group)
  item.expert = ProtoExpert.new("tcplens.expert." .. item.name, item.text, expert.group[group],
    expert.severity[item.severity])
  proto_experts[#proto_experts + 1] = item.expert
end

local function place_of(name)
  for index, field in ipairs(FIELDS) do
    if field.name == name then
      return index
    end
  end
end

-- The table has newer fields last, as the CSV needs. In the tree, each goes after the one that it qualifies.
for _, pair in ipairs({ { "cwnd_low", "cwnd_basis" }, { "cwnd_high", "cwnd_low" }, { "rtt_basis", "rtt" } }) do
  local field = table.remove(FIELDS, place_of(pair[1]))
  table.insert(FIELDS, place_of(pair[2]) + 1, field)
end

FIELDS[#FIELDS + 1] = CWND_TEXT
FIELDS[#FIELDS + 1] = RTT_TEXT
for _, fields in ipairs({ FIELDS, SENDER_FIELDS }) do
  for _, field in ipairs(fields) do
    add_proto_field(field)
  end
end

for _, item in ipairs(EXPERTS) do
  item.pair = " " .. item.key .. "=" .. item.value
  add_proto_expert(item, item.group)
end

for _, kind in ipairs(TEXTS) do
  kind.type, kind.description = "text", kind.text
  add_proto_field(kind)
  add_proto_expert(kind, "PROTOCOL")
  texts_by_word[kind.word] = kind
end

proto.fields = proto_fields
proto.experts = proto_experts

local function named_value(name, comment)
  return value_of(fields_by_name[name], comment)
end

local function with_unit(text, unit)
  return text .. " " .. (text == "1" and unit:sub(1, -2) or unit)
end

-- Labels are made here because Wireshark 4.0 shows no unit on a real number, and writes small ones as 1.2e-05.
local function label(field, text)
  local meaning = field.words and field.words[text]
  if meaning then
    return string.format("%s: %s (%s)", field.title, text, meaning)
  elseif field.type == "flag" then
    return field.title .. ": " .. field.description
  end
  return field.title .. ": " .. (field.unit and with_unit(text, field.unit) or text)
end

-- string.format writes the locale's decimal mark, but every other number here has a point, as filters need.
local function decimal(format, number)
  return (string.format(format, number):gsub("[^%d-]+", "."))
end

local function milliseconds(seconds)
  return decimal(seconds < 0.01 and "%.3f" or "%.1f", seconds * 1000) .. " ms"
end

-- Breaks text at spaces into lines of about `width`.
local function wrapped(text, width)
  local lines = {}
  for word in text:gmatch("%S+") do
    if #lines > 0 and #lines[#lines] + #word < width then
      lines[#lines] = lines[#lines] .. " " .. word
    else
      lines[#lines + 1] = word
    end
  end
  return lines
end

local MARKS = { modelled = "~", lower_bound = ">=" }
local QUALIFIERS = { modelled = "about ", lower_bound = "at least " }

local function cwnd_range(comment)
  local low, high = named_value("cwnd_low", comment), named_value("cwnd_high", comment)
  return low and high and string.format(" (%.0f-%.0f)", math.floor(low), math.ceil(high)) or ""
end

function CWND_TEXT.make(comment, marks)
  local cwnd, text = named_value("cwnd", comment)
  return cwnd and (marks[named_value("cwnd_basis", comment) or ""] or "") .. text .. cwnd_range(comment)
end

function RTT_TEXT.make(comment, marks)
  local rtt = named_value("rtt", comment)
  return rtt and (marks[named_value("rtt_basis", comment) or ""] or "") .. milliseconds(rtt)
end

local function headline(comment)
  local state = named_value("state", comment)
  local cwnd, rtt = CWND_TEXT.make(comment, QUALIFIERS), RTT_TEXT.make(comment, QUALIFIERS)
  return (state and ", " .. state:gsub("_", " ") or "")
    .. (cwnd and ", cwnd " .. cwnd or "")
    .. (rtt and ", RTT " .. rtt or "")
end

local function add_made_field(tree, field, comment)
  local text = field.make(comment, MARKS)
  if text then
    tree:add(field.handle, text):set_hidden()
  end
end

local function add_field(tree, field, comment, pinfo, is_shown)
  if field.make then
    return add_made_field(tree, field, comment)
  end
  local value, text = value_of(field, comment)
  if not value then
    return
  end
  -- A frame that has another number than when it was annotated lost or gained earlier frames, perhaps the linked one.
  if field.type == "frame" and tonumber(text_after(comment, " frame=") or "") ~= pinfo.number then
    if is_shown then
      tree:add(label(field, text) .. " of the original capture (frames were renumbered since)"):set_generated()
    end
    return
  end
  local item = tree:add(field.handle, value)
  if is_shown then
    item:set_text(label(field, text)):set_generated()
  end
end

-- Wireshark cuts a label at 240 bytes, and the pane is narrower, so a long text goes on in lines of its own.
local TREE_WIDTH = 130

local function add_texts(tree, texts, subject)
  for _, said in ipairs(texts) do
    local kind = texts_by_word[said.word]
    if kind then
      local lines = wrapped(kind.title .. ": " .. said.text, TREE_WIDTH)
      local item = tree:add(kind.handle, said.text):set_text(lines[1])
      item:add_proto_expert_info(kind.expert, subject .. said.text)
      for index = 2, #lines do
        tree:add(lines[index])
      end
    end
  end
end

local function direction(comment)
  local name = named_value("server_name", comment)
  return string.format("%s -> %s%s", named_value("sender", comment) or "?", named_value("receiver", comment) or "?",
    name and " (" .. name .. ")" or "")
end

local function add_remarks(root, pinfo, senders, others)
  for _, sender in ipairs(senders) do
    local comment = sender.comment
    local tree = root:add(proto):set_text("TCP Sender Summary, " .. direction(comment))
    tree:set_generated()
    local subject = named_value("server_name", comment) or named_value("sender", comment) or "?"
    add_texts(tree, sender, subject .. ": ")
    for _, field in ipairs(SENDER_FIELDS) do
      add_field(tree, field, comment, pinfo, true)
    end
  end
  if #others > 0 then
    add_texts(root:add(proto):set_text("TCP Capture Summary"), others, "")
  end
end

local dissector

-- Adding items is what costs, so only those are added that a filter, column, graph or the packet tree asks for. Gives
-- false if not even the protocol is wanted.
local function ask_what_is_wanted(root)
  if not root:referenced(dissector) then
    return false
  end
  local wanted, referenced = { is_shown = root.visible }, root.referenced
  for index = 1, #FIELDS do
    if referenced(root, proto_fields[index]) then
      wanted[#wanted + 1] = FIELDS[index]
    end
  end
  return wanted
end

-- Asking costs more than all the rest. Without a window, nothing can change the answer during the first pass.
local wanted_in_first_pass

local function add_own_comment(root, pinfo, comment)
  local wanted, tree = wanted_in_first_pass, nil
  if HAS_MENU or pinfo.visited then
    wanted = ask_what_is_wanted(root)
  elseif wanted == nil then
    wanted = ask_what_is_wanted(root)
    wanted_in_first_pass = wanted
  end
  if wanted then
    local is_shown = wanted.is_shown
    tree = root:add(proto)
    if is_shown then
      tree:append_text(headline(comment)):set_generated()
    end
    for index = 1, #wanted do
      add_field(tree, wanted[index], comment, pinfo, is_shown)
    end
  end

  -- The expert dialog listens without asking for any field, so these are always raised. A search stops at each first
  -- letter of what it seeks, so `event` and `retransmission` are sought from a rare one.
  local _, event = find(comment, "vent=", 1, true)
  local is_notable = event and sub(comment, event + 1, event + #COMMONEST_EVENT) ~= COMMONEST_EVENT
  if is_notable or find(comment, "mission=", 1, true) then
    for _, item in ipairs(EXPERTS) do
      local _, last = find(comment, item.pair, 1, true)
      if last and not find(comment, "^%S", last + 1) then
        tree = tree or root:add(proto)
        tree:add_proto_expert_info(item.expert)
      end
    end
  end
end

-- For the Tools menu: where the open capture ends, which Lua has no way to ask, and the remarks seen so far by frame.
local last_frame, remarks = 0, {}
local frame_stream = HAS_MENU and Field.new("tcp.stream")

function proto.init()
  last_frame, remarks, wanted_in_first_pass = 0, {}, nil
end

local function dissect_comments(root, pinfo, ...)
  local comment, senders, others = sort_comments(...)
  add_remarks(root, pinfo, senders, others)
  if comment then
    add_own_comment(root, pinfo, comment)
  end
  if HAS_MENU and #senders + #others > 0 then
    local stream = frame_stream()
    remarks[pinfo.number] = { senders = senders, others = others, stream = stream and stream.value }
  end
end

function proto.dissector(_, pinfo, root)
  if HAS_MENU and pinfo.number > last_frame then
    last_frame = pinfo.number
  end
  local first, second = frame_comments()
  if not first then
    return
  end
  local comment = first()
  -- Nearly every frame has one comment, of keys.
  if second or not (sub(comment, 1, #USUAL_START) == USUAL_START or find(comment, "^tcplens/1 [%w_]+=")) then
    dissect_comments(root, pinfo, frame_comments())
  else
    add_own_comment(root, pinfo, comment)
  end
end

dissector = proto.dissector
register_postdissector(proto)

if not HAS_MENU then
  return
end

------------------------------------------------------------------------------------------------------------------------
-- Handing the open capture to the command
--
-- Lua cannot learn the open file's path, so the packets are copied to a temporary file for the command. The copy is
-- written here because Wireshark's Dumper drops comments, refuses a second link type, and in pcapng cuts timestamps to
-- whole seconds. Block layouts: draft-ietf-opsawg-pcapng, section 4.

local IS_WINDOWS = package.config:sub(1, 1) == "\\"
local SHELL_CANNOT_START = { [126] = true, [127] = true, [9009] = true }
local SECTION_BLOCK, INTERFACE_BLOCK, PACKET_BLOCK = 0x0A0D0D0A, 1, 6
local BYTE_ORDER_MAGIC = 0x1A2B3C4D
local OPT_COMMENT, IF_TSRESOL, NANOSECONDS = 1, 9, 9
local END_OF_OPTIONS = "\0\0\0\0"
local MAX_OPTION_BYTES = 65535
local PCAP_LINK_TYPE_AT, PCAP_HEADERS_BYTES = 20, 24 + 16

local frame_time = Field.new("frame.time_epoch")
local frame_encapsulation = Field.new("frame.encap_type")
local frame_interface = Field.new("frame.interface_id")

local function padded(bytes)
  return bytes .. ("\0"):rep(-#bytes % 4)
end

local function option(code, bytes)
  return Struct.pack("<I2I2", code, #bytes) .. padded(bytes)
end

local function block(block_type, body)
  local length = Struct.pack("<I4", #body + 12)
  return Struct.pack("<I4", block_type) .. length .. body .. length
end

-- Lua knows only Wireshark's private number for a link layer. Saving the current packet as pcap gives the public one.
local function link_type_of_current(scratch_path, captured_length)
  local saved = pcall(function()
    local dumper = Dumper.new_for_current(scratch_path, wtap_name_to_file_type_subtype("pcap"))
    dumper:dump_current()
    dumper:close()
  end)
  local file = assert(io.open(scratch_path, "rb"))
  local pcap = file:read("*a")
  file:close()
  -- A longer record has a pseudo-header (ERF, for one), which Lua cannot copy.
  if not saved or #pcap ~= PCAP_HEADERS_BYTES + captured_length then
    error("This capture's link layer cannot be copied from inside Wireshark. Run `tcplens annotate` on its file.", 0)
  end
  return Struct.unpack("I4", pcap:sub(PCAP_LINK_TYPE_AT + 1)) % 0x10000
end

-- Wireshark 4.4 and later give a comment of several lines as its first line, then each line, then the whole text.
local function drop_lines_of(text, comments)
  local lines = { text:match("^[^\n]*") }
  for line in (text:gsub("\n$", "") .. "\n"):gmatch("([^\n]*)\n") do
    lines[#lines + 1] = line
  end
  local before = #comments - #lines
  for index, line in ipairs(lines) do
    if comments[before + index] ~= line then
      return
    end
  end
  for _ = 1, #lines do
    table.remove(comments)
  end
end

local function comment_options()
  local comments, options = {}, {}
  for _, comment in ipairs({ frame_comments() }) do
    local text = comment.value
    if text:find("\n", 1, true) then
      drop_lines_of(text, comments)
    end
    comments[#comments + 1] = text
  end
  for index, text in ipairs(comments) do
    options[index] = option(OPT_COMMENT, text:sub(1, MAX_OPTION_BYTES))
  end
  return #options > 0 and table.concat(options) .. END_OF_OPTIONS or ""
end

-- Writes every packet of the open capture, whatever the display filter hides, and returns how many there were.
local function copy_open_capture(file, scratch_path)
  local interfaces, interface_count, packet_count = {}, 0, 0
  local function write(block_type, body)
    assert(file:write(block(block_type, body)))
  end

  local function copy_packet(pinfo, tvb)
    local encapsulation, interface, time = frame_encapsulation(), frame_interface(), frame_time()
    if not encapsulation then
      return
    end
    local bytes = tvb:len() > 0 and tvb:raw() or ""
    local key = encapsulation.value .. " " .. (interface and interface.value or "")
    if not interfaces[key] then
      local header = Struct.pack("<I2I2I4", link_type_of_current(scratch_path, #bytes), 0, 0)
      write(INTERFACE_BLOCK, header .. option(IF_TSRESOL, string.char(NANOSECONDS)) .. END_OF_OPTIONS)
      interfaces[key], interface_count = interface_count, interface_count + 1
    end
    local ticks = time and UInt64.new(time.value.secs) * 1000000000 + time.value.nsecs or UInt64.new(0)
    local header = Struct.pack("<I4I4I4I4I4", interfaces[key], ticks:higher(), ticks:lower(), #bytes, pinfo.len)
    write(PACKET_BLOCK, header .. padded(bytes) .. comment_options())
    packet_count = packet_count + 1
  end

  write(SECTION_BLOCK, Struct.pack("<I4I2I2", BYTE_ORDER_MAGIC, 1, 0) .. ("\255"):rep(8))
  -- Wireshark would swallow an error in a listener and go on, leaving a copy with holes.
  local is_whole, problem = true, nil
  local reached, last_before = 0, last_frame
  local tap = Listener.new("frame")
  function tap.packet(pinfo, tvb)
    reached = pinfo.number
    if is_whole then
      is_whole, problem = pcall(copy_packet, pinfo, tvb)
    end
  end
  retap_packets()
  tap:remove()
  if not is_whole then
    error(problem, 0)
  end
  -- retap_packets does not say that it was stopped, nor that the file was closed. The frame after the last may have
  -- been dissected and then dropped by a read filter.
  local last = math.max(last_before, last_frame)
  if reached < last - 1 then
    error(string.format("The pass over the packets was stopped at frame %d of %d.", reached, last), 0)
  end
  return packet_count
end

local function quote(word)
  if not IS_WINDOWS then
    return "'" .. word:gsub("'", "'\\''") .. "'"
  end
  -- cmd.exe has no way to quote these.
  if word:find('["%%\r\n]') then
    error("Windows cannot pass this path to a command safely: " .. word, 0)
  end
  return '"' .. word .. '"'
end

-- Has the command do its half of a menu item, and returns where the result is and what it said.
local function run_command(item, copy_path)
  local words = {}
  for index, word in ipairs(COMMAND) do
    words[index] = quote(word)
  end
  local line = string.format("%s menu %s %s 2>&1", table.concat(words, " "), item, quote(copy_path))
  -- cmd.exe strips one pair of outer quotes.
  local pipe = assert(io.popen(IS_WINDOWS and '"' .. line .. '"' or line))
  local message = pipe:read("*a")
  local succeeded, _, status = pipe:close()
  local result = succeeded and message:match("\nresult: ([^\r\n]+)")
  if result then
    return result, message
  elseif SHELL_CANNOT_START[status] or message:find("MODULE_NOT_FOUND", 1, true) then
    error(table.concat(COMMAND, " ") .. " is not there. Run `tcplens install` again, then restart Wireshark.", 0)
  end
  error(message, 0)
end

-- Gives nil after telling the user why, if the command could not make its result.
local function result_of(item)
  -- Only the user can read these, and the result takes the permissions of the copy.
  local copy_path, scratch_path = os.tmpname(), os.tmpname()
  local file
  local succeeded, result, message = pcall(function()
    file = assert(io.open(copy_path, "wb"))
    if copy_open_capture(file, scratch_path) == 0 then
      error("Open a capture first.", 0)
    end
    assert(file:flush())
    return run_command(item, copy_path)
  end)
  if file then
    file:close()
  end
  os.remove(copy_path)
  os.remove(scratch_path)
  if succeeded then
    return result, message
  end
  report_failure("tcplens could not analyse the capture.\n\n" .. result)
end

------------------------------------------------------------------------------------------------------------------------
-- The list of senders

local LISTED_SENDERS, WINDOW_WIDTH = 200, 72

local function scaled(value, units)
  local unit = 1
  while value >= 999.5 and unit < #units do
    value, unit = value / 1000, unit + 1
  end
  return decimal("%.3g", value) .. " " .. units[unit]
end

local function endpoint_filter(text)
  local address, port = match(text or "", "^%[?([%x:.]+)%]?:(%d+)$")
  return address and string.format("%s.addr == %s && tcp.port == %s", find(address, ":") and "ipv6" or "ip", address,
    port)
end

-- A remark lies on a frame of its sender's, unless none was left to write, or the frames were renumbered since.
local function filter_of(comment, frame, stream)
  for _, needle in ipairs({ " sender.first_frame=", " sender.last_frame=" }) do
    if stream and tonumber(text_after(comment, needle) or "") == frame then
      return "tcp.stream == " .. stream
    end
  end
  local from = endpoint_filter((named_value("sender", comment)))
  local to = endpoint_filter((named_value("receiver", comment)))
  return from and to and from .. " && " .. to or "frame.number == " .. frame
end

-- Gives the senders of the open capture, the largest first, and its other remarks.
local function gather_senders()
  local senders, others = {}, {}
  for frame, found in pairs(remarks) do
    for _, sender in ipairs(found.senders) do
      sender.frame, sender.bytes = frame, named_value("sender.bytes", sender.comment) or 0
      sender.filter = filter_of(sender.comment, frame, found.stream)
      senders[#senders + 1] = sender
    end
    for _, said in ipairs(found.others) do
      others[#others + 1] = said
    end
  end
  table.sort(senders, function(a, b)
    return a.bytes > b.bytes or (a.bytes == b.bytes and a.frame < b.frame)
  end)
  return senders, others
end

local function totals(comment)
  local parts = {}
  local function add(name, describe)
    local value = named_value("sender." .. name, comment)
    parts[#parts + 1] = value and describe(value) or nil
  end
  add("bytes", function(bytes) return scaled(bytes, { "B", "kB", "MB", "GB", "TB" }) end)
  add("throughput", function(rate) return scaled(8 * rate, { "bit/s", "kbit/s", "Mbit/s", "Gbit/s" }) end)
  add("rtt", function(rtt) return "RTT " .. milliseconds(rtt) end)
  add("lost", function(lost)
    local sent = text_after(comment, " sender.segments=") or "?"
    return string.format("%d of %s lost", lost, with_unit(parse_text(sent), "segments"))
  end)
  add("flavor", function(flavor) return "flavor " .. flavor end)
  return table.concat(parts, ", ")
end

local function senders_text(senders, others)
  -- Qt takes a text for HTML if its first line has a tag, so that line holds nothing from the capture.
  local lines = { #senders > 1 and #senders .. " senders, the largest first" or #senders .. " sender", "" }
  if #senders == 0 then
    lines[1] = "No findings. Analyse This Capture gives one to each sender of TCP data."
  end
  local function add(text, indent)
    for _, line in ipairs(wrapped(text, WINDOW_WIDTH - #indent)) do
      lines[#lines + 1] = indent .. line
    end
  end
  for _, said in ipairs(others) do
    add(said.text, "")
    lines[#lines + 1] = ""
  end
  for rank = 1, math.min(#senders, LISTED_SENDERS) do
    local sender = senders[rank]
    add(rank .. ". " .. direction(sender.comment), "")
    add(totals(sender.comment), "    ")
    for _, said in ipairs(sender) do
      add((said.word == "finding" and "" or "Warning: ") .. said.text, "    ")
    end
    local reasons = named_value("sender.reasons", sender.comment)
    add(reasons and "Time: " .. reasons:gsub(":", " "):gsub(",", ", ") or "", "    ")
    add("Filter: " .. sender.filter, "    ")
    lines[#lines + 1] = ""
  end
  if #senders > LISTED_SENDERS then
    add(string.format("And %d smaller senders. The filter tcplens.finding shows all.", #senders - LISTED_SENDERS), "")
  end
  return table.concat(lines, "\n")
end

------------------------------------------------------------------------------------------------------------------------
-- Tools > tcplens

local SENDER_BUTTONS = 3
local open_window, analyse

local function filter_by(filter)
  set_filter(filter)
  apply_filter()
end

local function report()
  local url = result_of("report")
  if url then
    browser_open_url(url)
  end
end

local function add_filter_buttons(window, senders)
  local listed = remarks
  local function show(rank)
    local sender = senders[tonumber(rank) or 0]
    if remarks ~= listed then
      report_failure("The capture has changed since this list was made. Choose Tools > tcplens > Senders again.")
    elseif sender then
      filter_by(sender.filter)
    else
      report_failure(string.format("Give a sender's number in the list, from 1 to %d.", #senders))
    end
  end
  for rank = 1, math.min(#senders, SENDER_BUTTONS) do
    window:add_button("Show " .. rank, function() show(rank) end)
  end
  if #senders > SENDER_BUTTONS then
    window:add_button("Show Another", function() new_dialog("tcplens", show, "The sender's number in the list") end)
  end
  window:add_button("Show All", function() filter_by("") end)
end

-- `message` is what the command has just said. A capture without TCP has no frame to carry its warnings.
local function show_senders(message)
  local senders, others = gather_senders()
  if message and next(remarks) == nil then
    for warning in message:gmatch("tcplens: warning: ([^\r\n]+)") do
      others[#others + 1] = { text = warning }
    end
  end
  if open_window then
    pcall(open_window.close, open_window)
  end
  local window = TextWindow.new("tcplens: Senders")
  open_window = window
  window:set(senders_text(senders, others))
  if #senders > 0 then
    add_filter_buttons(window, senders)
    window:add_button("Report", report)
  elseif not message then
    window:add_button("Analyse This Capture", analyse)
  end
end

function analyse()
  local path, message = result_of("analyse")
  if not path then
    return
  end
  -- A filter given to open_capture_file is a read filter, which would drop the other packets and renumber the rest.
  local display_filter = get_filter() or ""
  open_capture_file(path, "")
  if display_filter ~= "" then
    filter_by(display_filter)
  end
  show_senders(message)
end

register_menu("tcplens/Analyse This Capture", analyse, MENU_TOOLS_UNSORTED)
register_menu("tcplens/Senders", function() show_senders() end, MENU_TOOLS_UNSORTED)
register_menu("tcplens/Report", report, MENU_TOOLS_UNSORTED)
