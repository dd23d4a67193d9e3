#pragma once

// Arrays in each of MODFLOW's forms: constant, internal, or in a text or a binary file; whole or
// layer by layer.

#include "import/modflow/binary_stream.h"
#include "import/modflow/input_file.h"

#include <functional>
#include <map>

namespace leeward
{
  /// One layer in a binary file of heads or concentrations.
  struct LayerRecord
  {
    int    step;
    int    period;
    double time;

    /// From 0.
    int           layer;
    std::uint64_t first_byte;
    std::size_t   count;
  };

  /// The records of a whole file, whose items have this size.
  std::vector<LayerRecord>
  list_layers(BinaryStream &file, std::size_t item_size = sizeof(double));

  /// The values that a file has for one step, layer after layer. There are none if it lacks the
  /// step.
  std::vector<double>
  read_layers(BinaryStream &file, const std::vector<LayerRecord> &records, int period, int step);

  struct ArrayShape
  {
    std::size_t size;

    /// Into how many parts LAYERED divides it.
    int  n_layers   = 1;
    bool is_integer = false;
  };

  /// Reads the control record at lines[next] and what belongs to it, and moves `next` beyond those.
  /// `owner` is the line before.
  std::vector<double>
  read_array(const std::vector<InputLine> &lines,
             std::size_t                  &next,
             const InputLine              &owner,
             const ArrayShape             &shape);

  struct InputArray
  {
    std::vector<double> values;
    std::string         origin;
  };

  /// The arrays of the block GRIDDATA, by their names. `shape_of` gives nothing for a name that
  /// does not belong there.
  std::map<std::string, InputArray>
  read_griddata(const InputFile                                                     &file,
                const std::function<std::optional<ArrayShape>(const std::string &)> &shape_of);
} // namespace leeward
