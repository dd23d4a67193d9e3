#include "output/vtu_arrays.h"

#include <leeward/base/errors.h>

#include <zlib.h>

namespace leeward
{
  namespace
  {
    /// Calls use(bytes, length) for blocks of whole cells. All but the last have one length.
    template <typename Use>
    void
    for_each_block(const VtuArray &array, const int n_cells, const Use &use)
    {
      std::vector<char> buffer(std::size_t(1) << 18);
      for (int cell = 0; cell < n_cells;)
        {
          std::size_t used = 0;
          for (; cell < n_cells && used + array.bytes_per_cell <= buffer.size();
               used += array.bytes_per_cell)
            array.fill(cell++, &buffer[used]);
          use(buffer.data(), used);
        }
    }
  } // namespace

  void
  VtuArray::write_raw(const int n_cells, File &file) const
  {
    const std::uint64_t bytes = n_cells * bytes_per_cell;
    file.write(&bytes, sizeof(bytes));
    for_each_block(*this, n_cells,
                   [&](const char *block, const std::size_t length) { file.write(block, length); });
  }

  std::string
  VtuArray::compressed(const int n_cells) const
  {
    // The number of blocks, the lengths of the first and the last, and then each compressed length.
    std::vector<std::uint64_t> header(3);
    std::string                data;
    for_each_block(*this, n_cells, [&](const char *block, const std::size_t length) {
      const std::size_t start = data.size();
      uLongf            size  = compressBound(length);
      data.resize(start + size);
      if (compress2(reinterpret_cast<Bytef *>(&data[start]), &size,
                    reinterpret_cast<const Bytef *>(block), length, Z_BEST_SPEED) != Z_OK)
        throw Error("out of memory while compressing a frame");
      data.resize(start + size);
      header[1] = ++header[0] == 1 ? length : header[1];
      header[2] = length;
      header.push_back(size);
    });
    return data.insert(0, reinterpret_cast<const char *>(header.data()),
                       header.size() * sizeof(header[0]));
  }
} // namespace leeward
