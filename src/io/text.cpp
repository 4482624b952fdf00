#include "io/text.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <numeric>
#include <utility>

#include "core/memory.hpp"
#include "semistar/tables.hpp"

namespace semistar::detail {
namespace {

using namespace std::string_view_literals;

constexpr std::uintmax_t largest_file = std::uintmax_t{8} << 30;

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0) == 0x80; }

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

/// They look like spaces, so a name with one would silently be another firm.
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

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t k = 1; k < row.size(); ++k) {
      const std::size_t best =
          std::min({row[k] + 1, row[k - 1] + 1, diagonal + (letter == b[k - 1] ? 0 : 1)});
      diagonal = std::exchange(row[k], best);
    }
  }
  return row.back();
}

}  // namespace

std::string read_file(const std::filesystem::path& path) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  if (error) throw InputError(fmt::format("{}: cannot be read: {}", path.string(), error.message()));
  if (size > largest_file)
    throw InputError(fmt::format("{}: is larger than the limit of 8 GiB", path.string()));
  std::ifstream file(path, std::ios::binary);
  std::string bytes;
  reserve_large(bytes, size);
  bytes.resize(size);
  if (!file.read(bytes.data(), static_cast<std::streamsize>(size))) {
    throw InputError(
        fmt::format("{}: cannot be read: {}", path.string(), std::generic_category().message(errno)));
  }
  return bytes;
}

std::string read_opening(const std::filesystem::path& path, std::size_t most) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  std::string bytes(error ? 0 : std::min<std::uintmax_t>(size, most), '\0');
  if (!bytes.empty())
    bytes.resize(std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes)).gcount());
  return bytes;
}

std::string decode(std::string bytes, const std::string& file) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
    throw InputError(fmt::format(
        "{}: this is a spreadsheet workbook, not a CSV table; open it and save each sheet as \"CSV UTF-8\"",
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

std::string_view trim(std::string_view text) {
  const auto is_plain = [](char letter) { return letter > ' ' && letter < '\x7F'; };
  if (text.empty() || (is_plain(text.front()) && is_plain(text.back()))) return text;
  constexpr std::array spaces{" "sv,      "\t"sv,     "\r"sv,     "\n"sv,     "\u00A0"sv,
                              "\u202F"sv, "\u2009"sv, "\u200B"sv, "\u3000"sv, "\uFEFF"sv};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : spaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::string normalize(std::string_view name) {
  std::string result;
  for (name = trim(name); !name.empty(); name.remove_prefix(1)) {
    const char letter = name[0];
    if (" \t\r\n-_"sv.find(letter) != std::string_view::npos) {
      if (!result.ends_with('_')) result += '_';
    } else {
      result += letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
    }
  }
  return result;
}

std::string shorten(std::string_view text, std::size_t most) {
  std::string result;
  std::size_t characters = 0;
  for (const char byte : text) {
    if (!continues_character(byte) && ++characters > most) return result + "…";
    result += (byte >= 0 && byte < ' ') || byte == '\x7F' ? ' ' : byte;  // Controls would reach a terminal.
  }
  return result;
}

std::string in_quotes(std::string_view text) { return fmt::format("\"{}\"", shorten(text, 60)); }

std::string suggestion(std::string_view word, std::span<const std::string> candidates) {
  const std::string wanted = normalize(word.substr(0, 64));
  const std::string* nearest = nullptr;
  std::size_t least = wanted.size() / 2 + 2;
  for (const std::string& candidate : candidates.first(std::min<std::size_t>(candidates.size(), 20'000))) {
    const std::string name = normalize(std::string_view(candidate).substr(0, 64));
    const bool contains =
        wanted.size() > 2 && (name.find(wanted) != std::string::npos || wanted.starts_with(name));
    const std::size_t distance = std::min(edit_distance(wanted, name), contains ? 2 : least);
    if (distance < least && distance < wanted.size()) {
      least = distance;
      nearest = &candidate;
    }
  }
  return nearest == nullptr ? "" : fmt::format("; did you mean {}?", in_quotes(*nearest));
}

std::string with_commas(long long number) {
  std::string digits = std::to_string(number);
  for (auto end = std::ssize(digits) - 3; end > (number < 0 ? 1 : 0); end -= 3) digits.insert(end, 1, ',');
  return digits;
}

std::string readable(double number) {
  const double size = std::abs(number);
  if (size >= 1e4 && size < 1e15) return with_commas(std::llround(number));
  return fmt::format("{:.5g}", number == 0 ? 0.0 : number);
}

}  // namespace semistar::detail
