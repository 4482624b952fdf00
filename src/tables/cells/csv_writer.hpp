#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "platform/staged_files.hpp"
#include "semistar/context.hpp"

namespace semistar::detail {

/// Whether a spreadsheet could take the name for a formula. Such names are written after an apostrophe.
bool needs_apostrophe(std::string_view name);

/// Builds rows of UTF-8 with commas. Numbers read back exactly, and NaN is an empty cell.
class alignas(64) CsvText {
 public:
  template <class... Cells>
  void row(const Cells&... cells) {
    (add(cells), ...);
    end_row();
  }

  void add(std::string_view name);
  void add(double number);
  void end_row() { bytes_[size_ - 1] = '\n'; }
  void clear() { size_ = 0; }
  [[nodiscard]] std::string_view text() const { return {bytes_.data(), size_}; }

 private:
  char* room(std::size_t count) {
    if (size_ + count > bytes_.size()) bytes_.resize(2 * (size_ + count));
    return bytes_.data() + size_;
  }

  std::vector<char> bytes_;
  std::size_t size_ = 0;
};

/// Appends what `body(item, text)` writes for each item in [0, count). Threads format; order is kept.
template <class Body>
void append_rows(StagedFiles& files, std::string_view name, Index count, Context& context, const Body& body) {
  constexpr Index batch = 4096;
  const Index lanes = std::min<Index>(8, (count + batch - 1) / batch);
  std::vector<CsvText> texts(2 * lanes);  // One half is written while the other is filled.
  for (Index first = 0, half = 0; first < count + lanes * batch;
       first += lanes * batch, half = lanes - half) {
    const auto task = [&](Index lane, int /*thread*/) {
      if (lane == 0) {
        for (Index k = 0; k < lanes; ++k) files.append(name, texts[lanes - half + k].text());
        return;
      }
      CsvText& text = texts[half + lane - 1];
      text.clear();
      for (Index item = first + (lane - 1) * batch; item < std::min(count, first + lane * batch); ++item)
        body(item, text);
    };
    if (lanes > 1) {
      context.parallel_for(lanes + 1, task);
    } else {
      task(0, 0);
      task(1, 0);
    }
  }
}

}  // namespace semistar::detail
