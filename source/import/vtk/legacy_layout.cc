#include "base/text.h"
#include "import/damaged_file.h"
#include "import/vtk/legacy_layout.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <map>
#include <optional>
#include <set>

namespace leeward
{
  namespace
  {
    /// In a binary file. VTK stores its indices in four bytes there.
    const std::map<std::string, int> bits_of_type = {{"bit", 1},           {"char", 8},
                                                     {"signed_char", 8},   {"unsigned_char", 8},
                                                     {"short", 16},        {"unsigned_short", 16},
                                                     {"int", 32},          {"unsigned_int", 32},
                                                     {"vtkidtype", 32},    {"float", 32},
                                                     {"long", 64},         {"unsigned_long", 64},
                                                     {"vtktypeint32", 32}, {"vtktypeuint32", 32},
                                                     {"vtktypeint64", 64}, {"vtktypeuint64", 64},
                                                     {"double", 64}};

    /// The attributes that are written as "KEYWORD name type".
    const std::map<std::string, int> components_of_attribute = {
      {"vectors", 3},    {"normals", 3},      {"tensors", 9},   {"tensors6", 6},
      {"global_ids", 1}, {"pedigree_ids", 1}, {"edge_flags", 1}};

    const std::set<std::string> lists_of_cells = {"cells", "vertices", "lines", "polygons",
                                                  "triangle_strips"};

    bool
    starts_a_number(const std::string_view word)
    {
      return word.find_first_of("0123456789+-.") == 0;
    }

    /// "nan", "-NaN", "Infinity", "nan(ind)" and the like.
    bool
    is_not_finite(std::string_view word)
    {
      word.remove_prefix(word.find_first_of("+-") == 0 ? 1 : 0);
      if (word.find_first_of("nNiI") != 0)
        return false;
      const std::string start = normalized(std::string(word.substr(0, 3)));
      return start == "nan" || start == "inf";
    }

    /// Follows the sections of a file. Counts are doubles, so that their products cannot overflow.
    class LegacyWalker
    {
    public:
      LegacyWalker(const std::string_view text, const std::string &origin)
        : text(text)
        , origin(origin)
      {
        skip_line(); // the version
        skip_line(); // the title
        is_binary = next_keyword() == "binary";
        while (is_understood && !peek().empty())
          walk_section();
      }

      std::vector<std::string_view> words_not_finite;

    private:
      std::string_view
      next_word()
      {
        const auto  is_blank = [](const unsigned char letter) { return letter <= ' '; };
        const auto *first    = std::find_if_not(text.begin() + at, text.end(), is_blank);
        const auto *end      = std::find_if(first, text.end(), is_blank);
        at                   = end - text.begin();
        return text.substr(first - text.begin(), end - first);
      }

      std::string
      next_keyword()
      {
        return normalized(std::string(next_word().substr(0, 100)));
      }

      std::string
      peek()
      {
        const std::size_t before  = at;
        std::string       keyword = next_keyword();
        at                        = before;
        return keyword;
      }

      /// Returns whether the rest of the line was blank.
      bool
      skip_line()
      {
        const std::size_t end      = std::min(text.find('\n', at), text.size());
        const bool        is_blank = text.find_first_not_of(" \t\r", at) >= end;
        at                         = std::min(end + 1, text.size());
        return is_blank;
      }

      double
      next_count()
      {
        const std::string_view word  = next_word();
        std::uint64_t          count = 0;
        if (std::from_chars(word.data(), word.data() + word.size(), count).ec != std::errc())
          throw damaged_file(origin, "in " + section + ", a count is expected, not " +
                                       in_quotes(std::string(word)));
        return static_cast<double>(count);
      }

      void
      refuse_unless_found(const double announced, const double found) const
      {
        if (found != announced)
          throw damaged_file(origin, section + " announces " + rounded(announced, 15) +
                                       " numbers, but has " + rounded(found, 15));
      }

      /// In a text file, each string has a line. In a binary file, it follows its length, which
      /// takes 8, 4, 2 or 1 bytes as the first two bits say.
      void
      skip_strings(const double count)
      {
        skip_line();
        for (std::size_t i = 0; static_cast<double>(i) < count; ++i)
          {
            if (at >= text.size())
              throw damaged_file(origin, section + " announces " + rounded(count, 15) +
                                           " strings, but has " + std::to_string(i));
            if (!is_binary)
              {
                skip_line();
                continue;
              }
            const auto        first   = static_cast<unsigned char>(text[at]);
            const std::size_t n_bytes = 8 >> (first >> 6);
            std::uint64_t     length  = first & 63;
            for (const unsigned char byte : text.substr(at + 1, n_bytes - 1))
              length = length << 8 | byte;
            if (n_bytes + length > text.size() - at)
              throw damaged_file(origin, section + " ends within a string");
            at += n_bytes + length;
          }
      }

      void
      skip_numbers(const double count, const std::string &type)
      {
        if (type == "string" || type == "utf8_string")
          return skip_strings(count);
        if (type.empty())
          throw damaged_file(origin, section + " has no type");
        const auto bits = bits_of_type.find(type);
        is_understood   = bits != bits_of_type.end();
        if (!is_understood)
          return;
        if (is_binary)
          {
            skip_line();
            const double room = 8. * static_cast<double>(text.size() - at) / bits->second;
            refuse_unless_found(count, std::min(count, std::floor(room)));
            at += static_cast<std::size_t>(std::ceil(count * bits->second / 8));
            return;
          }
        std::size_t found = 0;
        for (; static_cast<double>(found) < count; ++found)
          if (const std::string_view word = next_word(); is_not_finite(word))
            words_not_finite.push_back(word);
          else if (!starts_a_number(word))
            break;
        refuse_unless_found(count, static_cast<double>(found));
      }

      /// An index in a list of cells, unless the list has ended.
      std::optional<std::uint32_t>
      next_index()
      {
        std::uint32_t index = 0;
        if (!is_binary)
          {
            const std::string_view word = next_word();
            return std::from_chars(word.data(), word.data() + word.size(), index).ec ==
                       std::errc() ?
                     std::optional(index) :
                     std::nullopt;
          }
        if (text.size() - at < sizeof(index))
          return std::nullopt;
        for (const unsigned char byte : text.substr(at, sizeof(index)))
          index = index << 8 | byte;
        at += sizeof(index);
        return index;
      }

      /// Before version 5, each cell is a count and so many points. Since then there are two
      /// arrays.
      void
      walk_cells()
      {
        n_cells             = next_count();
        const double length = next_count();
        if (const std::size_t start = text.find_first_not_of(" \t\r\n", at);
            start != std::string_view::npos && text.substr(start, 7) == "OFFSETS")
          {
            for (const double count : {n_cells, length})
              {
                next_word();
                skip_numbers(count, next_keyword());
              }
            n_cells = std::max(0., n_cells - 1);
            return;
          }
        if (is_binary)
          skip_line();
        std::size_t found = 0;
        for (std::size_t cell = 0; static_cast<double>(cell) < n_cells; ++cell)
          {
            const std::optional<std::uint32_t> size = next_index();
            if (!size)
              throw damaged_file(origin, section + " announces " + rounded(n_cells, 15) +
                                           " cells, but has " + std::to_string(cell));
            ++found;
            for (std::uint32_t i = 0; i < *size && next_index(); ++i)
              ++found;
          }
        refuse_unless_found(length, static_cast<double>(found));
      }

      /// Names of components and the like, up to a blank line.
      void
      skip_metadata()
      {
        for (skip_line(); !skip_line();)
          continue;
      }

      void
      walk_field()
      {
        next_word();
        for (auto n_arrays = static_cast<std::uint64_t>(std::min(next_count(), 1e18));
             n_arrays > 0 && is_understood; --n_arrays)
          {
            if (peek() == "metadata")
              {
                next_word();
                skip_metadata();
              }
            section = "the array " + in_quotes(std::string(next_word()));
            if (section == "the array 'NULL_ARRAY'")
              continue;
            const double n_components = next_count();
            const double n_items      = next_count();
            skip_numbers(n_components * n_items, next_keyword());
          }
      }

      void
      walk_scalars()
      {
        section += " " + in_quotes(std::string(next_word()));
        const std::string type         = next_keyword();
        const double      n_components = starts_a_number(peek()) ? next_count() : 1;
        if (next_keyword() != "lookup_table")
          throw damaged_file(origin, section + " lacks its line 'LOOKUP_TABLE default'");
        next_word();
        skip_numbers(n_components * n_tuples, type);
      }

      void
      walk_points(const std::string &keyword)
      {
        const double count = next_count();
        if (dimensions)
          {
            const auto [x, y, z] = *dimensions;
            const double needed = keyword == "points" ? x * y * z : (*dimensions)[keyword[0] - 'x'];
            if (count != needed)
              throw damaged_file(origin, section + " has the count " + rounded(count, 15) +
                                           ", but DIMENSIONS needs " + rounded(needed, 15));
          }
        skip_numbers(count * (keyword == "points" ? 3 : 1), next_keyword());
      }

      void
      walk_section()
      {
        section                   = next_word().substr(0, 100);
        const std::string keyword = normalized(section);
        if (keyword == "points" || keyword == "x_coordinates" || keyword == "y_coordinates" ||
            keyword == "z_coordinates")
          walk_points(keyword);
        else if (keyword == "dimensions")
          dimensions = {next_count(), next_count(), next_count()};
        else if (lists_of_cells.count(keyword) > 0)
          walk_cells();
        else if (keyword == "cell_types")
          {
            if (next_count() != n_cells)
              throw damaged_file(origin, "CELLS and CELL_TYPES give different counts");
            skip_numbers(n_cells, "int");
          }
        else if (keyword == "point_data" || keyword == "cell_data")
          n_tuples = next_count();
        else if (keyword == "scalars")
          walk_scalars();
        else if (keyword == "field")
          walk_field();
        else if (keyword == "metadata")
          skip_metadata();
        else if (const auto width = components_of_attribute.find(keyword);
                 width != components_of_attribute.end())
          {
            section += " " + in_quotes(std::string(next_word()));
            skip_numbers(width->second * n_tuples, next_keyword());
          }
        else if (keyword == "color_scalars" || keyword == "lookup_table" ||
                 keyword == "texture_coordinates")
          {
            next_word();
            const double count = next_count();
            skip_numbers(count * (keyword == "lookup_table" ? 4 : n_tuples),
                         keyword == "texture_coordinates" ? next_keyword() : "unsigned_char");
          }
        // Any other word, as those of DATASET or ORIGIN, announces nothing.
      }

      const std::string_view text;
      const std::string     &origin;
      std::size_t            at        = 0;
      bool                   is_binary = false;

      /// An array of variants ends the walk, and leaves the rest to VTK.
      bool is_understood = true;

      std::string                          section;
      std::optional<std::array<double, 3>> dimensions;
      double                               n_cells = 0;

      /// The count of the current POINT_DATA or CELL_DATA.
      double n_tuples = 0;
    };
  } // namespace

  bool
  check_legacy_layout(std::string &contents, const std::string &origin)
  {
    const std::vector<std::string_view> words = LegacyWalker(contents, origin).words_not_finite;
    if (words.empty())
      return false;
    const std::string stand_in = exactly(stand_in_for_nan);
    std::string       mended;
    const char       *done = contents.data();
    for (const std::string_view word : words)
      {
        mended.append(done, word.data()).append(stand_in);
        done = word.data() + word.size();
      }
    contents = mended.append(contents, done - contents.data());
    return true;
  }
} // namespace leeward
