#pragma once

#include <string>

// A table under a wrong name would be ignored, and so change the answer in silence. These tell one.
namespace semistar::detail {

/// The table whose header is one of the lines of this text, in any encoding. Empty if there is none.
std::string table_by_content(std::string text);

/// Not empty for the tables whose names older markets may have given to files of their own. Those are read
/// only if they have these columns.
std::string_view telling_columns(std::string_view table);

/// The warning for such a file, by its opening text. Empty if it is that table.
std::string doubt_as_table(std::string_view table, std::string text);

/// Whether the name of a file or sheet has this word, which is in lower case.
bool has_word(std::string_view name, std::string_view word);

/// Whether it has a word such as "old" or "backup".
bool is_retired(std::string_view name);

}  // namespace semistar::detail
