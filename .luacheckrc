-- Redis runs Lua 5.1 with these libraries. Any other name that a file has not declared or required is an error.
std = 'lua51'
read_globals = { 'redis', 'cjson', 'cmsgpack' }
max_line_length = 130
