// A libFuzzer target: any workbook must give sheets or an InputError. Changed bytes would only break the
// zip's checksums, so form feeds part the XML of a sheet, the shared texts, the styles and the book, which
// are zipped here.
#include <zlib.h>

#include <cstdint>

#include "market_tables/reader.hpp"
#include "market_tables/sources.hpp"

namespace {

std::string little_endian(std::size_t value, int bytes) {
  std::string text;
  for (int k = 0; k < bytes; ++k) text += static_cast<char>(value >> (8 * k));
  return text;
}

/// Without compression.
std::string zipped(const std::map<std::string, std::string>& parts) {
  std::string files;
  std::string directory;
  for (const auto& [name, text] : parts) {
    const std::string about =
        little_endian(20, 4) + std::string(6, '\0') +
        little_endian(crc32(0, reinterpret_cast<const Bytef*>(text.data()), static_cast<uInt>(text.size())),
                      4) +
        little_endian(text.size(), 4) + little_endian(text.size(), 4) + little_endian(name.size(), 4);
    directory.append("PK\1\2")
        .append(little_endian(20, 2))
        .append(about)
        .append(10, '\0')
        .append(little_endian(files.size(), 4))
        .append(name);
    files.append("PK\3\4").append(about).append(name).append(text);
  }
  return files + directory + "PK\5\6" + std::string(4, '\0') + little_endian(parts.size(), 2) +
         little_endian(parts.size(), 2) + little_endian(directory.size(), 4) +
         little_endian(files.size(), 4) + std::string(2, '\0');
}

void read_workbook(std::string bytes) {
  using namespace semistar::detail;
  try {
    MarketSheets sheets = read_sheets(std::move(bytes), "book");
    std::map<std::string, TableSource> sources;
    for (auto& entry : sheets.tables)
      sources[entry.first] = {entry.first, [&entry] { return column_cells(std::move(entry.second)); }};
    read_market(sources, 1);
  } catch (const semistar::InputError&) {
    return;  // A refusal is a right answer.
  }
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer sets the name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::string_view rest(reinterpret_cast<const char*>(data), size);
  read_workbook(std::string(rest));
  std::map<std::string, std::string> parts{
      {"_rels/.rels", R"(<R><Relationship Id="1" Type="/officeDocument" Target="book"/></R>)"},
      {"_rels/book.rels",
       R"(<R><Relationship Id="1" Type="/worksheet" Target="sheet"/><Relationship Id="2" )"
       R"(Type="/sharedStrings" Target="texts"/><Relationship Id="3" Type="/styles" Target="styles"/></R>)"}};
  for (const char* part : {"sheet", "texts", "styles", "book"}) {
    const std::size_t end = std::min(rest.find('\f'), rest.size());
    parts[part] = rest.substr(0, end);
    rest.remove_prefix(std::min(end + 1, rest.size()));
  }
  read_workbook(zipped(parts));
  return 0;
}
