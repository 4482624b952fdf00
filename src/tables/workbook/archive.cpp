#include "tables/workbook/archive.hpp"

#include <expat.h>
#include <fmt/core.h>
#include <minizip/unzip.h>

#include <exception>
#include <memory>

#include "platform/watch.hpp"
#include "semistar/tables.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr int xml_chunk = 1 << 18;
constexpr int deepest_element = 100;             // Each level costs the parser memory.
constexpr std::int64_t longest_token = 1 << 22;  // The parser reads an unfinished one again with each chunk.
constexpr std::uint64_t most_parts = 20'000;     // Finding a part takes time in proportion.

std::string_view without_prefix(std::string_view name) { return name.substr(name.find(':') + 1); }

/// Expat is C, so exceptions must go around it.
class XmlParser {
 public:
  XmlParser(const XmlVisitor& visitor, const XmlArchive& archive) : visitor_(visitor), archive_(archive) {
    if (!parser_) throw std::bad_alloc();
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(
        parser_.get(),
        [](void* self, const char* name, const char** pairs) {
          guard(self, [&](XmlParser& p) { p.open(name, pairs); });
        },
        [](void* self, const char* name) { guard(self, [&](XmlParser& p) { p.close(name); }); });
    XML_SetCharacterDataHandler(parser_.get(), [](void* self, const char* text, int size) {
      guard(self, [&](XmlParser& p) { p.add_text({text, static_cast<std::size_t>(size)}); });
    });
    XML_SetStartDoctypeDeclHandler(parser_.get(), [](void* self, const char*, const char*, const char*, int) {
      guard(self, [](XmlParser& p) { p.archive_.refuse_as_damaged("a part declares a document type"); });
    });
  }

  /// False once the visitor has enough.
  bool feed(const char* bytes, int size) {
    const bool is_sound = XML_Parse(parser_.get(), bytes, size, size == 0 ? 1 : 0) == XML_STATUS_OK;
    if (thrown_) std::rethrow_exception(thrown_);
    if (is_over_) return false;
    if (!is_sound) archive_.refuse_as_damaged(XML_ErrorString(XML_GetErrorCode(parser_.get())));
    bytes_since_element_ += size;
    if (bytes_since_element_ > longest_token)
      archive_.refuse("a cell or a tag is longer than the limit of 4 MiB");
    return size > 0;
  }

 private:
  template <class Work>
  static void guard(void* data, const Work& work) {
    auto& self = *static_cast<XmlParser*>(data);
    if (self.is_over_) return;
    try {
      work(self);
    } catch (...) {
      self.thrown_ = std::current_exception();
      self.is_over_ = true;
    }
    if (self.is_over_) XML_StopParser(self.parser_.get(), XML_FALSE);
  }

  void open(std::string_view name, const char** pairs) {
    if (++depth_ > deepest_element) archive_.refuse_as_damaged("its elements are nested too deeply");
    bytes_since_element_ = 0;
    text_.clear();
    if (visitor_.open) visitor_.open(without_prefix(name), {pairs});
  }

  void add_text(std::string_view text) { text_ += text; }

  void close(std::string_view name) {
    --depth_;
    is_over_ = visitor_.close && !visitor_.close(without_prefix(name), text_);
    text_.clear();
  }

  const XmlVisitor& visitor_;
  const XmlArchive& archive_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_{XML_ParserCreate(nullptr), XML_ParserFree};
  std::exception_ptr thrown_;
  std::string text_;
  int depth_ = 0;
  std::int64_t bytes_since_element_ = 0;
  bool is_over_ = false;
};

}  // namespace

bool names_zip(std::string_view file) {
  return file.size() > 4 && normalize(file.substr(file.size() - 4)) == ".zip";
}

std::string_view XmlAttributes::operator[](std::string_view name) const {
  for (const char** pair = pairs; *pair != nullptr; pair += 2) {
    if (without_prefix(pair[0]) == name) return pair[1];
  }
  return {};
}

XmlArchive::XmlArchive(std::string bytes, std::string file)
    : memory_{std::move(bytes)}, file_(std::move(file)) {
  if (memory_.bytes.starts_with("\xD0\xCF\x11\xE0"))
    refuse("this workbook has a password or is in the old .xls format; save it as .xlsx without a password");
  zlib_filefunc64_def calls = memory_.calls();
  zip_ = unzOpen2_64("", &calls);
  if (zip_ == nullptr)
    refuse(
        fmt::format("this is no {}, or it was cut short", names_zip(file_) ? "zip file" : ".xlsx workbook"));
  unz_global_info64 whole{};
  if (unzGetGlobalInfo64(zip_, &whole) == UNZ_OK && whole.number_entry <= most_parts) return;
  unzClose(zip_);
  refuse("the workbook has more than the limit of 20,000 parts");
}

XmlArchive::~XmlArchive() { unzClose(zip_); }

bool XmlArchive::read(const std::string& part, const XmlVisitor& visitor, bool is_glance) {
  XmlParser parser(visitor, *this);
  return unpack(part, is_glance, [&](const char* bytes, int size) { return parser.feed(bytes, size); });
}

std::vector<std::string> XmlArchive::names() {
  constexpr std::size_t longest_name = 0xFFFF;
  std::vector<std::string> all;
  std::string name(longest_name + 1, '\0');
  for (int state = unzGoToFirstFile(zip_); state == UNZ_OK; state = unzGoToNextFile(zip_)) {
    if (unzGetCurrentFileInfo64(zip_, nullptr, name.data(), name.size(), nullptr, 0, nullptr, 0) == UNZ_OK)
      all.emplace_back(name.data());
  }
  return all;
}

std::string XmlArchive::bytes_of(const std::string& part) {
  std::string whole;
  unpack(part, false, [&](const char* bytes, int size) {
    whole.append(bytes, size);
    return size > 0;
  });
  return whole;
}

bool XmlArchive::unpack(const std::string& part, bool is_glance,
                        const std::function<bool(const char*, int)>& feed) {
  constexpr int in_any_case = 2;
  if (unzLocateFile(zip_, part.c_str(), in_any_case) != UNZ_OK) return false;
  unz_file_info64 about{};
  if (unzGetCurrentFileInfo64(zip_, &about, nullptr, 0, nullptr, 0, nullptr, 0) != UNZ_OK ||
      unzOpenCurrentFile(zip_) != UNZ_OK)
    refuse_as_damaged(fmt::format("{} cannot be unpacked", in_quotes(part)));
  // Unpacking stops at the stated size, so a false one gains nothing.
  const std::uint64_t size = is_glance ? xml_chunk : about.uncompressed_size;
  if (size > most_unpacked_bytes - unpacked_)
    refuse("its tables unpack to more than the limit of 1 GiB; save them as CSV files");
  unpacked_ += size;
  std::string chunk(xml_chunk, '\0');
  for (bool goes_on = true; goes_on;) {
    heed_limits();
    const int count = unzReadCurrentFile(zip_, chunk.data(), xml_chunk);
    if (count < 0 || (count == 0 && unzCloseCurrentFile(zip_) != UNZ_OK))
      refuse_as_damaged(fmt::format("{} does not have its checksum", in_quotes(part)));
    goes_on = feed(chunk.data(), count) && !is_glance;
  }
  return true;
}

void XmlArchive::refuse(std::string_view cause) const {
  throw InputError(fmt::format("{}: {}", file_, cause));
}

void XmlArchive::refuse_as_damaged(std::string_view detail) const {
  if (names_zip(file_)) refuse(fmt::format("the zip file is damaged, or has a password ({})", detail));
  refuse(fmt::format("the workbook is damaged ({}); open it in a spreadsheet program and save it again",
                     detail));
}

}  // namespace semistar::detail
