#include "platform/encoding.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>

#include "semistar/tables.hpp"

namespace semistar::detail {
namespace {

using namespace std::string_view_literals;

constexpr char32_t no_character = 0xFFFF'FFFF;

/// `take` removes one character from the front of the bytes, and returns its code or `no_character`.
struct Encoding {
  const char* name;
  char32_t (*take)(std::string_view& bytes);
};

bool is_character(char32_t code) { return code < 0xD800 || (code > 0xDFFF && code <= 0x10FFFF); }

template <std::size_t Width, std::endian Order>
char32_t take_unit(std::string_view& bytes) {
  if (bytes.size() < Width) return no_character;
  char32_t unit = 0;
  for (std::size_t k = 0; k < Width; ++k)
    unit = unit << 8 | static_cast<unsigned char>(bytes[Order == std::endian::big ? k : Width - 1 - k]);
  bytes.remove_prefix(Width);
  return unit;
}

constexpr auto take_byte = take_unit<1, std::endian::big>;

template <std::endian Order>
char32_t take_utf16(std::string_view& bytes) {
  const char32_t high = take_unit<2, Order>(bytes);
  if (high >> 10 != 0xD800 >> 10) return high;
  const char32_t low = take_unit<2, Order>(bytes);
  return low >> 10 == 0xDC00 >> 10 ? 0x10000 + ((high & 0x3FF) << 10 | (low & 0x3FF)) : no_character;
}

char32_t take_utf8(std::string_view& bytes) {
  constexpr std::array<char32_t, 5> least_of_length{0, no_character, 0x80, 0x800, 0x10000};
  const char32_t lead = take_byte(bytes);
  const int length = std::countl_one(static_cast<unsigned char>(lead));
  if (length > 4) return no_character;
  char32_t code = lead & 0x7F >> length;
  for (int k = 1; k < length; ++k) {
    if (bytes.empty() || !continues_character(bytes.front())) return no_character;
    code = code << 6 | (take_byte(bytes) & 0x3F);
  }
  return code >= least_of_length[length] ? code : no_character;
}

char32_t take_windows_1252(std::string_view& bytes) {
  constexpr std::u32string_view from_0x80 =
      U"€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";  // All else is as in Unicode.
  const char32_t byte = take_byte(bytes);
  if (byte < 0x80 || byte >= 0xA0) return byte;
  return from_0x80[byte - 0x80] == '?' ? no_character : from_0x80[byte - 0x80];
}

constexpr Encoding utf8{"UTF-8", take_utf8};
constexpr Encoding utf16_little{"UTF-16LE", take_utf16<std::endian::little>};
constexpr Encoding utf16_big{"UTF-16BE", take_utf16<std::endian::big>};
constexpr Encoding utf32_little{"UTF-32LE", take_unit<4, std::endian::little>};
constexpr Encoding utf32_big{"UTF-32BE", take_unit<4, std::endian::big>};
constexpr Encoding windows_1252{"WINDOWS-1252", take_windows_1252};

bool is_utf8(std::string_view bytes) {
  while (!bytes.empty()) {
    if (!is_character(take_utf8(bytes))) return false;
  }
  return true;
}

std::string converted(std::string_view bytes, const Encoding& encoding, const std::string& file) {
  std::string text;
  text.reserve(bytes.size());
  while (!bytes.empty()) {
    const char32_t code = encoding.take(bytes);
    if (!is_character(code)) {
      throw InputError(fmt::format("{}, line {}: the text is not valid {}; save the table as \"CSV UTF-8\"",
                                   file, 1 + std::count(text.begin(), text.end(), '\n'), encoding.name));
    }
    append_utf8(code, text);
  }
  return text;
}

/// The encoding that the first bytes show, or null.
const Encoding* marked_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return &utf32_little;
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return &utf32_big;
  if (bytes.starts_with("\xFF\xFE")) return &utf16_little;
  if (bytes.starts_with("\xFE\xFF")) return &utf16_big;
  if (bytes.starts_with("\xEF\xBB\xBF")) return &utf8;
  std::array<std::size_t, 2> zeros{};  // Latin letters in UTF-16 have a zero in every other byte.
  const std::size_t sample = std::min<std::size_t>(bytes.size(), 400);
  for (std::size_t k = 0; k < sample; ++k) zeros[k % 2] += bytes[k] == 0 ? 1 : 0;
  if (8 * std::max(zeros[0], zeros[1]) <= sample) return nullptr;
  return zeros[1] > zeros[0] ? &utf16_little : &utf16_big;
}

bool is_ascii(std::string_view bytes) {
  unsigned char all = 0;
  for (const char byte : bytes) all |= static_cast<unsigned char>(byte);
  return all < 0x80;
}

/// Read as Windows-1252 these would be "Ã©" and the like, so the text is UTF-8 with a damaged spot.
bool has_utf8_letters(std::string_view bytes) {
  return std::adjacent_find(bytes.begin(), bytes.end(), [](char lead, char next) {
           return lead == '\xC3' && continues_character(next);
         }) != bytes.end();
}

}  // namespace

void append_utf8(char32_t code, std::string& text) {
  const int following = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>((following == 0 ? 0 : 0xFF00 >> (following + 1)) | code >> (6 * following));
  for (int k = following - 1; k >= 0; --k) text += static_cast<char>(0x80 | (code >> (6 * k) & 0x3F));
}

void flatten_no_break_spaces(std::string& text) {
  std::size_t kept = text.find("\u00A0");
  if (kept == std::string::npos) return;
  for (std::size_t next = kept; next < text.size(); ++next) {
    const bool no_break = text.compare(next, 2, "\u00A0") == 0;
    text[kept++] = no_break ? ' ' : text[next];
    next += no_break ? 1 : 0;
  }
  text.resize(kept);
}

std::string decode(std::string bytes, const std::string& file) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
    throw InputError(
        fmt::format("{}: this is a spreadsheet workbook, not a CSV table; name it .xlsx and give it as the "
                    "market, or save each sheet as \"CSV UTF-8\"",
                    file));
  }
  if (const Encoding* encoding = marked_encoding(bytes)) {
    if (encoding != &utf8 || !is_utf8(bytes)) bytes = converted(bytes, *encoding, file);
  } else if (!is_ascii(bytes) && !is_utf8(bytes)) {
    bytes = converted(bytes, has_utf8_letters(bytes) ? utf8 : windows_1252, file);
  }
  flatten_no_break_spaces(bytes);
  while (bytes.starts_with("\xEF\xBB\xBF")) bytes.erase(0, 3);
  if (bytes.ends_with('\x1A')) bytes.pop_back();  // DOS's end of file.
  if (const std::size_t zero = bytes.find('\0'); zero != std::string::npos) {
    throw InputError(fmt::format(
        "{}, line {}: there is a zero byte, so this is not a text table; save it as \"CSV UTF-8\"", file,
        1 + std::count(bytes.data(), bytes.data() + zero, '\n')));
  }
  return bytes;
}

}  // namespace semistar::detail
