-- tcplens for Wireshark: turns the comments that `tcplens annotate` writes into fields for columns, filters, colours
-- and graphs, and adds Tools > tcplens. It infers nothing itself, and shows each packet from its own comment alone.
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

-- Installed and also named by -X, this file is loaded twice; the second time there is nothing left to do.
local is_first_copy, proto = pcall(Proto, "tcplens", "TCP Sender Inference")
if not is_first_copy then
  return
end

local HAS_MENU = gui_enabled()

local frame_comments = Field.new("frame.comment")

------------------------------------------------------------------------------------------------------------------------
-- Reading a comment

local find, match = string.find, string.match

local PREFIX = "tcplens/1 "
local MAX_UINT32 = 4294967295

local function parse_word(text)
  return match(text, "^[%w_]+$")
end

-- Wireshark sets the user's locale, and Lua 5.2 then takes only that locale's decimal mark. An exponent needs none.
local function parse_real(text)
  local whole, fraction = match(text, "^(%-?%d+)%.?(%d*)$")
  return whole and #text <= 24 and tonumber(whole .. fraction .. "e-" .. #fraction) or nil
end

-- Wireshark wraps an integer that does not fit, which would show a wrong number.
local function integer_parser(least, most)
  return function(text)
    local value = find(text, "^%d+$") and tonumber(text)
    return value and value >= least and value <= most and value or nil
  end
end

-- For each type of field: Wireshark's type, and a parser that gives nil for a damaged value.
local TYPES = {
  word = { ftype = ftypes.STRING, parse = parse_word },
  real = { ftype = ftypes.DOUBLE, parse = parse_real },
  integer = { ftype = ftypes.UINT32, parse = integer_parser(0, MAX_UINT32) },
  flag = { ftype = ftypes.UINT8, parse = integer_parser(1, 1) },
  frame = { ftype = ftypes.FRAMENUM, parse = integer_parser(1, MAX_UINT32) },
}

local function first_comment_of_ours(comment, ...)
  if not comment then
    return nil
  end
  local text = comment.value
  if text:sub(1, #PREFIX) == PREFIX then
    return text
  end
  return first_comment_of_ours(...)
end

-- The text after `needle`, which is " key=". A plain search is several times as fast as a pattern.
local function text_after(comment, needle)
  local _, last = find(comment, needle, 1, true)
  return last and match(comment, "^%S+", last + 1)
end

local function value_of(field, comment)
  local text = text_after(comment, field.needle)
  return text and field.parse(text), text
end

------------------------------------------------------------------------------------------------------------------------
-- Fields and the packet tree

local fields_by_name = {}
local proto_fields, proto_experts = {}, {}

for index, field in ipairs(FIELDS) do
  local description = field.unit and string.format("%s (%s)", field.description, field.unit) or field.description
  field.needle = " " .. field.name .. "="
  field.parse = TYPES[field.type].parse
  field.handle = ProtoField.new(field.title, "tcplens." .. field.name, TYPES[field.type].ftype, nil, nil, nil,
    description)
  fields_by_name[field.name] = field
  proto_fields[index] = field.handle
end

for index, item in ipairs(EXPERTS) do
  item.pair = " " .. item.key .. "=" .. item.value
  item.handle = ProtoExpert.new("tcplens.expert." .. item.name, item.text, expert.group[item.group],
    expert.severity[item.severity])
  proto_experts[index] = item.handle
end

proto.fields = proto_fields
proto.experts = proto_experts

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
local function milliseconds(seconds)
  return string.format(seconds < 0.01 and "%.3f" or "%.1f", seconds * 1000):gsub("[^%d-]+", ".") .. " ms"
end

local function headline(comment)
  local function value(name)
    return value_of(fields_by_name[name], comment)
  end
  local state, basis, rtt = value("state"), value("cwnd_basis"), value("rtt")
  local cwnd, cwnd_text = value("cwnd")
  return (state and ", " .. state:gsub("_", " ") or "")
    .. (cwnd and (basis == "lower_bound" and ", cwnd at least " or ", cwnd ") .. cwnd_text or "")
    .. (rtt and ", RTT " .. milliseconds(rtt) or "")
end

local function add_field(tree, field, comment, pinfo, is_shown)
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

local dissector

-- The Tools menu needs to know where the capture ends, and Lua has no way to ask.
local last_frame = 0

function proto.init()
  last_frame = 0
end

function proto.dissector(_, pinfo, root)
  if HAS_MENU and pinfo.number > last_frame then
    last_frame = pinfo.number
  end
  local comment = first_comment_of_ours(frame_comments())
  if not comment then
    return
  end

  -- Adding items is what costs, so only those are added that a filter, column, graph or the packet tree asks for.
  local tree
  if root:referenced(dissector) then
    local is_shown = root.visible
    tree = root:add(proto)
    if is_shown then
      tree:append_text(headline(comment)):set_generated()
    end
    local referenced = root.referenced
    for index = 1, #FIELDS do
      if referenced(root, proto_fields[index]) then
        add_field(tree, FIELDS[index], comment, pinfo, is_shown)
      end
    end
  end

  -- The expert dialog listens without asking for any field, so these are always raised.
  for index = 1, #EXPERTS do
    local item = EXPERTS[index]
    local _, last = find(comment, item.pair, 1, true)
    if last and not find(comment, "^%S", last + 1) then
      tree = tree or root:add(proto)
      tree:add_proto_expert_info(item.handle)
    end
  end
end

dissector = proto.dissector
register_postdissector(proto)

------------------------------------------------------------------------------------------------------------------------
-- Tools > tcplens > Analyse This Capture
--
-- Lua cannot learn the open file's path, so the packets are copied to a temporary file for the command. The copy is
-- written here because Wireshark's Dumper drops comments, refuses a second link type, and in pcapng cuts timestamps to
-- whole seconds. Block layouts: draft-ietf-opsawg-pcapng, section 4.

if not HAS_MENU then
  return
end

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

-- Runs `tcplens annotate`, and returns what it said.
local function annotate(input_path, output_path)
  local words = {}
  for index, word in ipairs(COMMAND) do
    words[index] = quote(word)
  end
  local line = string.format("%s annotate %s -o %s 2>&1", table.concat(words, " "), quote(input_path),
    quote(output_path))
  -- cmd.exe strips one pair of outer quotes.
  local pipe = assert(io.popen(IS_WINDOWS and '"' .. line .. '"' or line))
  local message = pipe:read("*a")
  local succeeded, _, status = pipe:close()
  if succeeded then
    return message
  elseif SHELL_CANNOT_START[status] or message:find("MODULE_NOT_FOUND", 1, true) then
    error(table.concat(COMMAND, " ") .. " is not there. Run `tcplens install` again, then restart Wireshark.", 0)
  end
  error(message, 0)
end

-- The command's first line and its table of senders are left out: the packet list now says more.
local function show_warnings(message)
  local warnings = {}
  for line in message:gmatch("[^\r\n]+") do
    if not line:find("^Wrote ") and not line:find("  ") and not line:find("^and %d") then
      warnings[#warnings + 1] = line
    end
  end
  if #warnings > 0 then
    TextWindow.new("tcplens"):set(table.concat(warnings, "\n\n"))
  end
end

local function analyse_open_capture()
  -- Only the user can read these, and the result takes the permissions of the copy.
  local copy_path, scratch_path = os.tmpname(), os.tmpname()
  local result_path = copy_path .. ".tcplens.pcapng"
  local file
  local succeeded, message = pcall(function()
    file = assert(io.open(copy_path, "wb"))
    if copy_open_capture(file, scratch_path) == 0 then
      error("Open a capture first.", 0)
    end
    assert(file:flush())
    return annotate(copy_path, result_path)
  end)
  if file then
    file:close()
  end
  os.remove(copy_path)
  os.remove(scratch_path)
  if not succeeded then
    report_failure("tcplens could not analyse the capture.\n\n" .. message)
    return
  end
  -- A filter given to open_capture_file is a read filter, which would drop the other packets and renumber the rest.
  local display_filter = get_filter() or ""
  open_capture_file(result_path, "")
  if display_filter ~= "" then
    set_filter(display_filter)
    apply_filter()
  end
  show_warnings(message)
end

register_menu("tcplens/Analyse This Capture", analyse_open_capture, MENU_TOOLS_UNSORTED)
