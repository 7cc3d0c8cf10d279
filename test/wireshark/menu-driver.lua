-- Clicks Tools > tcplens > Analyse This Capture under tshark, which has no window. Only the window is imitated: the
-- packets, the fields and the command are real. What the plugin asks of the window is printed.
--   tshark -q -r CAPTURE -X lua_script:menu-driver.lua -X lua_script1:PLUGIN [-X lua_script1:FRAME_AT_WHICH_TO_STOP]

local plugin_path, stop_at = ...
local listener, action = {}, nil

local window = {
  gui_enabled = function() return true end,
  register_menu = function(_, callback) action = coroutine.wrap(callback) end,
  -- tshark passes the packets only after loading scripts, so the action is paused until they have gone by.
  retap_packets = coroutine.yield,
  Listener = { new = function() return listener end },
  get_filter = function() return "tcp.len > 0" end,
  open_capture_file = function(path, read_filter) print("open\t" .. path .. "\t" .. read_filter) end,
  set_filter = function(filter) print("filter\t" .. filter) end,
  apply_filter = function() print("apply") end,
  report_failure = function(message) print("failure\t" .. message) end,
  TextWindow = { new = function() return { set = function(_, text) print("window\t" .. text) end } end },
}

function listener.remove() end

-- Wireshark's loadfile takes no environment.
local source = assert(io.open(plugin_path)):read("*a")
assert(load(source, plugin_path, "t", setmetatable(window, { __index = _G })))()
action()

local tap = Listener.new("frame")

function tap.packet(pinfo, tvb)
  if not stop_at or pinfo.number <= tonumber(stop_at) then
    listener.packet(pinfo, tvb)
  end
end

function tap.draw()
  action()
end
