#include "platform/encoding.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <clocale>

#include "semistar/tables.hpp"

namespace semistar::detail {
namespace {

using namespace std::string_view_literals;

/// Converts to UTF-8. On failure `text` holds what came before the fault.
bool convert(std::string_view bytes, const char* encoding, std::string* text) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1)
    throw InputError(fmt::format("this system cannot read {}", encoding));
  char* in = const_cast<char*>(bytes.data());  // iconv does not write there.
  std::size_t in_left = bytes.size();
  std::array<char, 16384> buffer;
  bool sound = true;
  while (sound && in_left > 0) {
    char* out = buffer.data();
    std::size_t out_left = buffer.size();
    sound =
        iconv(converter, &in, &in_left, &out, &out_left) != static_cast<std::size_t>(-1) || errno == E2BIG;
    if (text != nullptr) text->append(buffer.data(), out);
  }
  iconv_close(converter);
  return sound;
}

std::string converted(std::string_view bytes, const char* encoding, const std::string& file) {
  std::string text;
  if (!convert(bytes, encoding, &text)) {
    throw InputError(fmt::format("{}, line {}: the text is not valid {}; save the table as \"CSV UTF-8\"",
                                 file, 1 + std::count(text.begin(), text.end(), '\n'), encoding));
  }
  return text;
}

/// The encoding that the first bytes show, or null.
const char* marked_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (bytes.starts_with("\xEF\xBB\xBF")) return "UTF-8";
  std::array<std::size_t, 2> zeros{};  // Latin letters in UTF-16 have a zero in every other byte.
  const std::size_t sample = std::min<std::size_t>(bytes.size(), 400);
  for (std::size_t k = 0; k < sample; ++k) zeros[k % 2] += bytes[k] == 0 ? 1 : 0;
  if (8 * std::max(zeros[0], zeros[1]) <= sample) return nullptr;
  return zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE";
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

PointAsDecimalMark::PointAsDecimalMark() {
  static const auto plain = newlocale(LC_ALL_MASK, "C", nullptr);
  before_ = uselocale(plain);
}

PointAsDecimalMark::~PointAsDecimalMark() { uselocale(static_cast<locale_t>(before_)); }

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
  if (const char* encoding = marked_encoding(bytes)) {
    bytes = converted(bytes, encoding, file);
  } else if (!is_ascii(bytes) && !convert(bytes, "UTF-8", nullptr)) {
    bytes = converted(bytes, has_utf8_letters(bytes) ? "UTF-8" : "WINDOWS-1252", file);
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
