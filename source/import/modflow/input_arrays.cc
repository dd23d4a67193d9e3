#include "import/import.h"
#include "import/modflow/input_arrays.h"

#include <algorithm>
#include <cmath>

namespace leeward
{
  namespace
  {
    /// Adds the numbers of a line, in which 3*0.5 stands for three, up to `most` in all.
    void
    add_numbers(InputLine line, const std::size_t most, std::vector<double> &values)
    {
      while (!line.is_spent())
        {
          const std::string_view word = line.word("a number");
          const std::size_t      star = word.find('*');
          const double           count =
            star == std::string_view::npos ? 1 : fortran_number(word.substr(0, star));
          const double value = fortran_number(word.substr(star + 1));
          if (!(count >= 1) || count != std::round(count) || !std::isfinite(value))
            throw line.error("expected a number, not " + in_quotes(std::string(word)) + ", after " +
                             counted(values.size(), "value") + " of the array");
          if (count > static_cast<double>(most - values.size()))
            throw line.error("the array has more than its " + counted(most, "value"));
          values.insert(values.end(), static_cast<std::size_t>(count), value);
        }
    }

    constexpr std::size_t size_of_array_header = 52;

    std::vector<double>
    read_binary_array(InputLine &naming, const ArrayShape &shape)
    {
      const std::string   path = naming.file_name();
      BinaryStream        file(path, naming.origin() + ": " + path);
      std::vector<double> values;

      // flopy puts the sizes of the whole grid before DELR and DELC, and MODFLOW does not mind.
      const std::size_t item_size     = shape.is_integer ? sizeof(std::int32_t) : sizeof(double);
      const bool        is_one_record = file.size == size_of_array_header + shape.size * item_size;
      for (const LayerRecord &record :
           is_one_record ?
             std::vector<LayerRecord>{{0, 0, 0, 0, size_of_array_header, shape.size}} :
             list_layers(file, item_size))
        {
          file.at        = record.first_byte;
          const auto add = [&](const auto &items) {
            values.insert(values.end(), items.begin(), items.end());
          };
          shape.is_integer ? add(file.read<std::int32_t>(static_cast<double>(record.count))) :
                             add(file.read<double>(static_cast<double>(record.count)));
          if (values.size() >= shape.size)
            break;
        }
      file.refuse_unless(values.size() <= shape.size,
                         "it has more than the " + counted(shape.size, "value") + " of the array");
      return values;
    }
  } // namespace

  std::vector<LayerRecord>
  list_layers(BinaryStream &file, const std::size_t item_size)
  {
    constexpr int            text_length = 16;
    std::vector<LayerRecord> records;
    for (file.at = 0; file.at < file.size;)
      {
        const std::vector<std::int32_t> step = file.read<std::int32_t>(2);
        const double                    time = file.read<double>(2)[1];
        file.skip(text_length);
        const std::vector<std::int32_t> sizes = file.read<std::int32_t>(3);
        file.refuse_unless(sizes[0] > 0 && sizes[1] > 0,
                           "it is no array of MODFLOW 6 in double precision");
        const double        count      = static_cast<double>(sizes[0]) * sizes[1];
        const std::uint64_t first_byte = file.skip(count * static_cast<double>(item_size));
        records.push_back({step[0], step[1], time, std::max(sizes[2], 1) - 1, first_byte,
                           static_cast<std::size_t>(count)});
      }
    return records;
  }

  std::vector<double>
  read_layers(BinaryStream                   &file,
              const std::vector<LayerRecord> &records,
              const int                       period,
              const int                       step)
  {
    const auto [first, end] =
      std::equal_range(records.begin(), records.end(), LayerRecord{step, period, 0, 0, 0, 0},
                       [](const LayerRecord &a, const LayerRecord &b) {
                         return std::pair(a.period, a.step) < std::pair(b.period, b.step);
                       });
    std::vector<double> values;
    for (auto record = first; record != end; ++record)
      {
        file.at                         = record->first_byte;
        const std::vector<double> layer = file.read<double>(static_cast<double>(record->count));
        values.insert(values.end(), layer.begin(), layer.end());
      }
    return values;
  }

  std::vector<double>
  read_array_file(const std::string &path, const std::string &origin)
  {
    // A binary file starts with the number of a step, whose highest two bytes are 0 even in the
    // longest run. Text in UTF-16 has no two such bytes.
    BinaryStream file(path, origin);
    if (file.size >= sizeof(std::int64_t))
      if (const std::vector<std::int32_t> start = file.read<std::int32_t>(2);
          start[1] >> 16 == 0 && start[0] >> 24 == 0 && start[1] != 0 &&
          (start[0] & 0xFFFF) != 0xFEFF)
        {
          const std::vector<LayerRecord> records = list_layers(file);
          return read_layers(file, records, records.back().period, records.back().step);
        }

    constexpr std::size_t most_cells = 1U << 28;
    std::vector<double>   values;
    for (const InputLine &line : read_input_lines(path, "", origin))
      add_numbers(line, most_cells, values);
    return values;
  }

  std::vector<double>
  read_array(const std::vector<InputLine> &lines,
             std::size_t                  &next,
             const InputLine              &owner,
             const ArrayShape             &shape)
  {
    if (next == lines.size())
      throw owner.error("the array has no values");
    InputLine         control = lines[next++];
    const std::string form    = control.keyword();
    if (form == "CONSTANT")
      return std::vector<double>(shape.size, control.number("the constant"));
    if (form != "INTERNAL" && form != "OPEN/CLOSE")
      throw control.error("expected CONSTANT, INTERNAL or OPEN/CLOSE, not " + in_quotes(form));

    InputLine at_name = control;
    if (form == "OPEN/CLOSE")
      control.file_name();
    double factor    = 0;
    bool   is_binary = false;
    while (!control.is_spent())
      if (const std::string option = control.keyword(); option == "FACTOR")
        factor = control.number("the factor");
      else if (option == "IPRN")
        control.word("the format of IPRN");
      else if (option == "(BINARY)" && form == "OPEN/CLOSE")
        is_binary = true;
      else
        throw control.error("expected FACTOR, IPRN or (BINARY), not " + in_quotes(option));

    std::vector<double> values;
    if (is_binary)
      values = read_binary_array(at_name, shape);
    else if (form == "OPEN/CLOSE")
      for (const InputLine &line : at_name.open_text())
        add_numbers(line, shape.size, values);
    else
      while (values.size() < shape.size && next < lines.size())
        add_numbers(lines[next++], shape.size, values);
    if (values.size() < shape.size)
      throw control.error("the array has only " + std::to_string(values.size()) + " of its " +
                          counted(shape.size, "value"));

    // To MODFLOW, a factor of 0 is none.
    for (double &value : values)
      value *= factor != 0 ? factor : 1;
    return values;
  }

  std::map<std::string, InputArray>
  read_griddata(const InputFile                                                     &file,
                const std::function<std::optional<ArrayShape>(const std::string &)> &shape_of)
  {
    std::map<std::string, InputArray> arrays;
    const std::vector<InputLine>      lines = file.lines_in("GRIDDATA");
    for (std::size_t next = 0; next < lines.size();)
      {
        InputLine                       line  = lines[next++];
        const std::string               name  = line.keyword();
        const std::optional<ArrayShape> shape = shape_of(name);
        if (!shape)
          throw line.error("Leeward does not know the array " + in_quotes(name) + " in this file");
        const int n_parts = line.skip("LAYERED") ? shape->n_layers : 1;
        if (!line.is_spent())
          throw line.error("Leeward cannot honour " + in_quotes(line.keyword()) +
                           " after the name of an array");
        InputArray &array = arrays[name] = {{}, line.origin() + ": " + name};
        for (int part = 0; part < n_parts; ++part)
          {
            const std::vector<double> values =
              read_array(lines, next, line, {shape->size / n_parts, 1, shape->is_integer});
            array.values.insert(array.values.end(), values.begin(), values.end());
          }
      }
    return arrays;
  }
} // namespace leeward
