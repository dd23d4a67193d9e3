#include "base/plain_text.h"
#include "base/text.h"
#include "import/csv_reader.h"

#include <leeward/base/errors.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>
#include <tuple>

namespace leeward
{
  namespace
  {
    bool
    looks_like_number(const std::string &cell)
    {
      return cell.find_first_not_of("0123456789.,+-eE") == std::string::npos &&
             cell.find_first_of("0123456789") != std::string::npos;
    }

    class CsvReader
    {
    public:
      CsvReader(const std::string &bytes, const std::string &origin)
        : origin(origin)
        , text(plain_text(bytes, origin, '\t') + '\n')
      {
      }

      std::vector<CsvColumn>
      read()
      {
        std::vector<CsvColumn> columns = read_header();
        double                 before  = -HUGE_VAL;
        for (std::vector<std::string> row = next_row(); !row.empty(); row = next_row())
          {
            if (row.size() > columns.size() + 1)
              throw error("has " + counted(row.size(), "cell") + ", but the header names " +
                          counted(columns.size() + 1, "column") +
                          (separator == ',' ?
                             "; write decimals with a point, or separate the cells by ';'" :
                             ""));
            const double time = number(row[0], "the time");
            if (time <= before)
              throw error("the time " + in_quotes(row[0]) +
                          " does not come after that of the row before");
            before = time;
            for (std::size_t i = 1; i < row.size(); ++i)
              if (!row[i].empty())
                add_cell(columns[i - 1], i, time, row[i]);
          }

        for (const auto &[index, first_word] : notes)
          columns[index - 1].name.clear();
        columns.erase(std::remove_if(columns.begin(), columns.end(),
                                     [](const CsvColumn &column) { return column.name.empty(); }),
                      columns.end());
        if (columns.empty() && !notes.empty())
          throw Error(notes.begin()->second);
        for (const CsvColumn &column : columns)
          if (column.times.empty())
            throw bad_input(origin + ": the column " + in_quotes(column.name) + " has no values");
        return columns;
      }

    private:
      Error
      error(const std::string &cause) const
      {
        return bad_input(origin + ":" + std::to_string(line) + ": " + cause);
      }

      Error
      not_a_number(const std::string &cell, const std::string &what) const
      {
        return error(what + " " +
                     (cell.empty() ? "is missing" : in_quotes(cell) + " is not a number") +
                     "; save plain numbers, without dates, units or marks for thousands");
      }

      /// A column that starts with a word holds notes, and then no cell may be a plain number.
      void
      add_cell(CsvColumn         &column,
               const std::size_t  index,
               const double       time,
               const std::string &cell)
      {
        if (column.times.empty() && cell.find_first_of("0123456789.,+-") != 0)
          notes.emplace(index, not_a_number(cell, "the value"));
        if (const auto note = notes.find(index); note != notes.end())
          {
            if (looks_like_number(cell))
              throw Error(note->second);
            return;
          }
        if (column.name.empty())
          throw error("column " + std::to_string(index + 1) +
                      " has a value, but no name in the header");
        column.times.push_back(time);
        column.values.push_back(number(cell, "the value"));
      }

      /// The cells of the next row that has any, without the empty ones at its end. There are none
      /// at the end of the text. A comment starts with "# ", unlike a spreadsheet's #N/A.
      std::vector<std::string>
      next_row()
      {
        std::vector<std::string> cells;
        while (cells.empty() && position < text.size())
          {
            line = next_line++;
            if (text.compare(position, 2, "# ") == 0)
              position = text.find('\n', position) + 1;
            else
              do
                cells.push_back(next_cell());
              while (text[position++] != '\n');
            while (!cells.empty() && cells.back().empty())
              cells.pop_back();
          }
        return cells;
      }

      std::string
      next_cell()
      {
        std::string cell;
        for (bool is_quoted = false;
             is_quoted || (text[position] != separator && text[position] != '\n'); ++position)
          {
            if (position + 1 == text.size())
              throw error("a quote is never closed");
            const char letter = text[position];
            next_line += letter == '\n' ? 1 : 0;
            if (letter != '"' || (!is_quoted && !trim(cell).empty()))
              cell += letter == '\n' || letter == '\t' ? ' ' : letter;
            else if (is_quoted && text[position + 1] == '"')
              cell += text[position++];
            else
              is_quoted = !is_quoted;
          }
        return trim(cell);
      }

      /// The separator is the first of tab, semicolon and comma that parts the header.
      std::vector<CsvColumn>
      read_header()
      {
        if (normalized(text.substr(0, 4)) == "sep=")
          {
            position = text.find('\n') + 1;
            ++next_line;
          }
        const std::pair          start(position, next_line);
        std::vector<std::string> names;
        for (const char candidate : {'\t', ';', ','})
          if (names.size() < 2)
            {
              separator                     = candidate;
              std::tie(position, next_line) = start;
              names                         = next_row();
            }
        if (names.empty())
          throw bad_input(origin + ": the file is empty");
        if (names.size() < 2)
          throw error("the first row must name the time and at least one more column, separated by "
                      "commas, semicolons or tabs");
        if (std::all_of(names.begin(), names.end(), looks_like_number))
          throw error("the first row must name the columns, as in 'time, rate', but holds numbers");

        std::vector<CsvColumn> columns;
        for (std::size_t i = 1; i < names.size(); ++i)
          columns.push_back({names[i], {}, {}});
        return columns;
      }

      double
      number(const std::string &cell, const std::string &what)
      {
        std::string digits = cell.substr(cell.rfind('+', 0) == 0 ? 1 : 0);
        check_decimal_mark(digits);
        std::replace(digits.begin(), digits.end(), ',', '.');
        double value = 0;
        const auto [end, code] =
          std::from_chars(digits.data(), digits.data() + digits.size(), value);
        if (code != std::errc() || end != digits.data() + digits.size() || !std::isfinite(value))
          throw not_a_number(cell, what);
        return value;
      }

      /// Either mark could also stand for thousands, as in 1,250. Only spreadsheets that have a
      /// decimal comma separate by semicolons.
      void
      check_decimal_mark(const std::string &digits)
      {
        const std::size_t place = digits.find_first_of(".,");
        if (place == std::string::npos)
          return;
        const char mark = digits[place];
        if (decimal_mark == 0 && mark == ',' && separator != ';' && digits.size() == place + 4 &&
            digits.rfind("0,", 0) != 0)
          throw error("the comma in " + in_quotes(digits) +
                      " may mark decimals or thousands; write decimals with a point, and no mark "
                      "for thousands");
        if (decimal_mark != 0 && mark != decimal_mark)
          throw error(in_quotes(digits) + " has another mark than the numbers before it; use one "
                                          "mark for decimals, and none for thousands");
        decimal_mark = mark;
      }

      const std::string &origin;
      const std::string  text;
      std::size_t        position     = 0;
      char               separator    = ',';
      char               decimal_mark = 0;

      /// By column, what is wrong with its first note if it is meant to hold numbers.
      std::map<std::size_t, Error> notes;

      /// Where the current row starts, and the next.
      long line      = 0;
      long next_line = 1;
    };
  } // namespace

  std::vector<CsvColumn>
  read_csv(const std::string &bytes, const std::string &origin)
  {
    return CsvReader(bytes, origin).read();
  }
} // namespace leeward
