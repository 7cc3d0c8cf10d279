-- The least that any plugin with a field from our comments must do: fetch the comment, and add one item.
local proto = Proto("tcplens", "The least plugin")
local cwnd = ProtoField.new("Congestion window", "tcplens.cwnd", ftypes.DOUBLE)
local frame_comments = Field.new("frame.comment")
proto.fields = { cwnd }

function proto.dissector(_, _, root)
  local comment = frame_comments()
  if comment then
    root:add(proto):add(cwnd, #comment())
  end
end

register_postdissector(proto)
