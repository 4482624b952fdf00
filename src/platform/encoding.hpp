#pragma once

#include <string>

namespace semistar::detail {

/// UTF-8 without a byte-order mark, from that, UTF-16, UTF-32 or Windows-1252, with plain spaces for no-break
/// ones. Throws InputError, which names `file`, for what is not text.
std::string decode(std::string bytes, const std::string& file);

/// They look like spaces, so a name with one would silently be another firm.
void flatten_no_break_spaces(std::string& text);

/// Whether a byte of UTF-8 is not the first of its character.
inline bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0) == 0x80; }

void append_utf8(char32_t code, std::string& text);

}  // namespace semistar::detail
