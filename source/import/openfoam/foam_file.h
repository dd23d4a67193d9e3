#pragma once

#include <string>
#include <vector>

namespace leeward
{
  /// An entry of one of OpenFOAM's dictionaries.
  struct FoamEntry
  {
    /// In UTF-8.
    std::string key;

    /// The words of its value, without brackets and without a list of numbers.
    std::vector<std::string> words;

    /// The numbers of a list such as `List<vector>`, by item and component.
    std::vector<double> numbers;
    int                 n_components = 0;

    /// The entries of a dictionary.
    std::vector<FoamEntry> entries;

    /// The last entry with this key, or null.
    const FoamEntry *
    find(const std::string &wanted) const;

    /// The first word of the entry that find() gives, or nothing.
    std::string
    word(const std::string &wanted) const;
  };

  /// Reads one of OpenFOAM's files, as text or binary, and gzipped or not. Directives and code are
  /// skipped, and macros stay words, so nothing is ever run or included. Any fault is bad input.
  class FoamFile
  {
  public:
    /// `path` may lack its ".gz".
    FoamFile(const std::string &path, const std::string &origin);

    static bool
    exists(const std::string &path);

    // The five functions below read what comes next.

    /// The rest of the file, as for a field.
    FoamEntry
    dictionary();

    /// A list of dictionaries with names, as for patches and zones.
    std::vector<FoamEntry>
    named_dictionaries();

    std::vector<int>
    labels();
    std::vector<double>
    scalars(int n_components);

    /// The labels of all faces, and where each face starts among them, with one more for the end.
    std::pair<std::vector<int>, std::vector<int>>
    faces();

    FoamEntry header;

  private:
    [[noreturn]] void
    refuse_lack_of(const std::string &expected) const;

    /// Returns the next character, or 0 at the end.
    char
    skip_blanks();
    void
    skip_past(const char *end);
    std::string
    next_word();
    void
    expect(char letter);
    std::size_t
    next_count();

    template <typename Number>
    Number
    next_number();
    template <typename Number>
    void
    append_list(int n_components, std::vector<Number> &numbers);
    template <typename Number>
    void
    append_binary(std::size_t count, std::vector<Number> &numbers);

    void
    read_entries(char end, int depth, FoamEntry &parent);
    void
    read_value(FoamEntry &entry);
    void
    read_untyped_list(FoamEntry &entry);

    std::string origin;
    std::string text;
    std::size_t at        = 0;
    bool        is_binary = false;
  };
} // namespace leeward
