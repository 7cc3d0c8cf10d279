-- Clicks an item of Tools > tcplens under tshark, which has no window. Only the window is imitated: the packets, the
-- fields and the command are real. What the plugin asks of the window is printed. Each argument is a -X lua_script1:
--   PLUGIN ITEM [FRAME_AT_WHICH_TO_STOP | BUTTON_TO_CLICK]

local plugin_path, item, option = ...
local stop_at = tonumber(option or "")
local listener, actions, buttons = {}, {}, {}

local text_window = {
  set = function(_, text) print("window\t" .. text) end,
  add_button = function(_, name, callback) buttons[name] = callback end,
}

local window = {
  gui_enabled = function() return true end,
  register_menu = function(name, callback) actions[name] = callback end,
  -- tshark passes the packets only after loading scripts, so the action is paused until they have gone by.
  retap_packets = coroutine.yield,
  Listener = { new = function() return listener end },
  get_filter = function() return "tcp.len > 0" end,
  open_capture_file = function(path, read_filter) print("open\t" .. path .. "\t" .. read_filter) end,
  browser_open_url = function(url) print("browse\t" .. url) end,
  set_filter = function(filter) print("filter\t" .. filter) end,
  apply_filter = function() print("apply") end,
  report_failure = function(message) print("failure\t" .. message) end,
  new_dialog = function(_, callback) callback("4") end,
  TextWindow = { new = function() return text_window end },
}

function listener.remove() end

-- Wireshark's loadfile takes no environment.
local source = assert(io.open(plugin_path)):read("*a")
assert(load(source, plugin_path, "t", setmetatable(window, { __index = _G })))()
local action = coroutine.wrap(actions["tcplens/" .. item])
if item ~= "Senders" then
  action()
end

local tap = Listener.new("frame")

function tap.packet(pinfo, tvb)
  if listener.packet and (not stop_at or pinfo.number <= stop_at) then
    listener.packet(pinfo, tvb)
  end
end

function tap.draw()
  action()
  if option and not stop_at then
    buttons[option]()
  end
end
