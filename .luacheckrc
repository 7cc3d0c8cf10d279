std = "min"
max_line_length = 120
read_globals = {
  "Dumper", "Field", "Listener", "MENU_TOOLS_UNSORTED", "Proto", "ProtoExpert", "ProtoField", "Struct", "TextWindow",
  "UInt64", "apply_filter", "browser_open_url", "expert", "ftypes", "get_filter", "gui_enabled", "new_dialog",
  "open_capture_file", "register_menu", "register_postdissector", "report_failure", "retap_packets", "set_filter",
  "wtap_name_to_file_type_subtype",
}
