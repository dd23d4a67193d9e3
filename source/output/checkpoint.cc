#include "base/text.h"
#include "output/checkpoint_header.h"

#include <zlib.h>

#include <numeric>

static_assert(sizeof(leeward::CellKey) == 16, "a key is stored as it is");
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "checkpoints are little-endian");

namespace leeward
{
  namespace
  {
    namespace fs = std::filesystem;

    constexpr std::array<char, 8> magic = {'L', 'E', 'E', 'W', 'A', 'R', 'D', '\n'};

    /// The second version adds the cells of an adaptive mesh, and the third their volumes for
    /// several porosities.
    constexpr std::uint64_t plain_version      = 1;
    constexpr std::uint64_t adaptive_version   = 2;
    constexpr std::uint64_t porosities_version = 3;

    struct Preamble
    {
      std::array<char, 8> magic;
      std::uint64_t       version;
      std::uint64_t       header_bytes;
      std::uint64_t       header_checksum;
      std::uint64_t       values_checksum;

      std::uint64_t
      values_offset() const
      {
        return sizeof(Preamble) + header_bytes;
      }
    };

    std::uint64_t
    checksum(const std::uint64_t seed, const void *data, const std::size_t bytes)
    {
      return crc32_z(seed, static_cast<const Bytef *>(data), bytes);
    }

    /// This rank's part of what follows the header: columns, each with some bytes for every cell.
    class Table
    {
    public:
      /// The cells of the mesh.
      Table(const Mesh &mesh, const Preamble &preamble)
        : mesh(mesh)
        , preamble(preamble)
        , n_global_cells(mesh.n_global_cells())
        , indices(mesh.n_cells())
      {
        for (int cell = 0; cell < mesh.n_cells(); ++cell)
          indices[cell] = mesh.global_index(cell);
      }

      /// An even share of so many cells.
      Table(const Mesh &mesh, const Preamble &preamble, const std::uint64_t count)
        : mesh(mesh)
        , preamble(preamble)
        , n_global_cells(count)
      {
        const Communicator &ranks = mesh.communicator;
        for (std::uint64_t i = count * ranks.rank / ranks.size;
             i < count * (ranks.rank + 1) / ranks.size; ++i)
          indices.push_back(i);
      }

      /// A sum over the cells, so that it does not depend on how the ranks share them. Collective.
      std::uint64_t
      checksum_of(const Checkpoint &checkpoint) const
      {
        std::vector<std::uint64_t> sums = indices;
        for_each_column(checkpoint, [&](const auto *column, const std::size_t per_cell) {
          for (std::size_t cell = 0; cell < sums.size(); ++cell)
            sums[cell] = checksum(sums[cell], column + cell * per_cell, per_cell * sizeof(*column));
        });
        return mesh.communicator.sum(std::accumulate(sums.begin(), sums.end(), std::uint64_t(0)));
      }

      void
      write(File &file, const Checkpoint &checkpoint) const
      {
        for_each_run(file, checkpoint,
                     [&](const void *run, const std::size_t bytes) { file.write(run, bytes); });
      }

      /// Throws unless the checksum of all ranks' parts is right. Collective.
      void
      read(const fs::path &path, const std::size_t n_variables, Checkpoint &checkpoint) const
      {
        checkpoint.values.assign(n_variables,
                                 std::vector<double>(indices.size() * mesh.element.n_nodes));
        checkpoint.keys.resize(preamble.version >= adaptive_version ? indices.size() : 0);
        checkpoint.volumes.resize(checkpoint.keys.size() * mesh.n_twins());
        mesh.communicator.together([&] {
          File file(path, File::Access::read);
          for_each_run(file, checkpoint,
                       [&](void *run, const std::size_t bytes) { file.read(run, bytes); });
        });
        if (checksum_of(checkpoint) != preamble.values_checksum)
          throw Error("the checksum of its values is wrong");
      }

    private:
      template <typename Contents, typename Work>
      void
      for_each_column(Contents &checkpoint, const Work &work) const
      {
        for (auto &variable : checkpoint.values)
          work(variable.data(), mesh.element.n_nodes);
        if (preamble.version >= adaptive_version)
          {
            work(checkpoint.keys.data(), 1);
            work(checkpoint.volumes.data(), mesh.n_twins());
          }
      }

      /// Calls transfer(data, bytes) for each run of this rank's cells, with the file at its place.
      template <typename Contents, typename Transfer>
      void
      for_each_run(File &file, Contents &checkpoint, const Transfer &transfer) const
      {
        std::uint64_t start = preamble.values_offset();
        for_each_column(checkpoint, [&](auto *column, const std::size_t per_cell) {
          const std::size_t bytes = per_cell * sizeof(*column);
          for (std::size_t first = 0, end = 0; first < indices.size(); first = end)
            {
              for (end = first + 1; end < indices.size() && indices[end] == indices[end - 1] + 1;)
                ++end;
              file.seek(start + indices[first] * bytes);
              transfer(column + first * per_cell, (end - first) * bytes);
            }
          start += n_global_cells * bytes;
        });
      }

      const Mesh                &mesh;
      const Preamble            &preamble;
      std::uint64_t              n_global_cells;
      std::vector<std::uint64_t> indices;
    };

    std::string
    read_header(const fs::path &path, Preamble &preamble)
    {
      File file(path, File::Access::read);
      file.read(&preamble, sizeof(preamble));
      if (preamble.magic != magic)
        throw Error("it does not start as a checkpoint does");
      if (preamble.version < plain_version || preamble.version > porosities_version)
        throw Error("it has format version " + std::to_string(preamble.version) +
                    ", and this Leeward reads versions up to " +
                    std::to_string(porosities_version));
      if (std::error_code ignored; preamble.header_bytes > fs::file_size(path, ignored))
        throw Error("it is cut short");

      std::string header(preamble.header_bytes, ' ');
      file.read(header.data(), header.size());
      if (checksum(0, header.data(), header.size()) != preamble.header_checksum)
        throw Error("the checksum of its header is wrong");
      return header;
    }

    Checkpoint
    read_checkpoint(const fs::path &path, const ProblemData &problem, const Mesh &mesh, Log &log)
    {
      Preamble           preamble = {};
      Checkpoint         checkpoint;
      const MeshIdentity identity = mesh_identity(problem, mesh);
      mesh.communicator.together([&] {
        const std::string header = read_header(path, preamble);
        checkpoint =
          decode_header(header, preamble.version >= adaptive_version, problem, identity, log);
      });
      const Table table = preamble.version >= adaptive_version ?
                            Table(mesh, preamble, checkpoint.state.last.cells) :
                            Table(mesh, preamble);
      table.read(path, problem.equations.size(), checkpoint);
      return checkpoint;
    }

    void
    verify(const fs::path &path, const Mesh &mesh, const std::size_t n_variables)
    {
      try
        {
          Preamble preamble = {};
          mesh.communicator.together([&] { read_header(path, preamble); });
          Checkpoint unused;
          Table(mesh, preamble).read(path, n_variables, unused);
        }
      catch (const Error &error)
        {
          throw Error("'" + path.string() + "' does not read back as it was written: " +
                      error.what() + "; the earlier checkpoints are kept");
        }
    }

    std::vector<std::string>
    newest_first(const fs::path &directory)
    {
      std::vector<std::string> names;
      std::error_code          ignored;
      for (const fs::directory_entry &entry : fs::directory_iterator(directory, ignored))
        if (checkpoint_step(entry.path().filename()) >= 0)
          names.push_back(entry.path().filename());
      std::sort(names.begin(), names.end(), [](const std::string &a, const std::string &b) {
        return checkpoint_step(a) > checkpoint_step(b);
      });
      return names;
    }
  } // namespace

  void
  write_checkpoint(OutputDirectory   &directory,
                   const ProblemData &problem,
                   const Mesh        &mesh,
                   const Checkpoint  &checkpoint)
  {
    const std::string   header  = encode_header(problem, mesh, checkpoint);
    const std::uint64_t version = problem.adaptivity.levels == 0 ? plain_version :
                                  mesh.n_twins() == 1            ? adaptive_version :
                                                                   porosities_version;
    Preamble preamble = {magic, version, header.size(), checksum(0, header.data(), header.size()),
                         0};
    const Table table(mesh, preamble);
    preamble.values_checksum = table.checksum_of(checkpoint);

    const auto write = [&](const fs::path &draft) {
      // NFS caches whole pages, so it keeps the pieces of two ranks only if one has closed the file
      // before the other opens it.
      mesh.communicator.in_turns([&] {
        File file(draft, File::Access::update);
        if (mesh.communicator.is_root())
          {
            file.write(&preamble, sizeof(preamble));
            file.write(header);
          }
        table.write(file, checkpoint);
        file.sync();
        file.close();
      });
      verify(draft, mesh, checkpoint.values.size());
    };
    directory.write_through_draft(checkpoint_name(checkpoint.state.last.step), write);
    // The new name must be on the disk before an older checkpoint may go.
    mesh.communicator.on_root([&] { File(directory.path("."), File::Access::read).sync(); });
  }

  Parameters
  with_scheme_of_checkpoint(const Parameters &parameters, const Communicator &communicator)
  {
    const fs::path directory = output_directory(parameters);
    std::string    header;
    for (const std::string &name :
         communicator.is_root() ? newest_first(directory) : std::vector<std::string>())
      try
        {
          Preamble preamble = {};
          header            = read_header(directory / name, preamble);
          break;
        }
      catch (const Error &)
        {
          continue; // read_newest_checkpoint() reports the damage
        }
    return with_scheme_of_header(communicator.broadcast(header), parameters);
  }

  Checkpoint
  read_newest_checkpoint(const ProblemData &problem, const Mesh &mesh, Log &log)
  {
    const fs::path                 directory = problem.output.directory;
    const std::vector<std::string> names =
      split(mesh.communicator.broadcast(
              mesh.communicator.is_root() ? join(newest_first(directory), ",") : ""),
            ',');
    std::vector<std::string> faults;
    for (const std::string &name : names)
      try
        {
          Checkpoint checkpoint = read_checkpoint(directory / name, problem, mesh, log);
          if (!faults.empty())
            log.warn(join(faults, "; ") + "; resuming from " + name + " instead");
          return checkpoint;
        }
      catch (const Error &error)
        {
          if (error.status == ExitStatus::bad_input)
            throw;
          faults.push_back(name + " is damaged or unusable: " + error.what());
        }
    throw bad_input("--resume: there is no " + std::string(faults.empty() ? "" : "usable ") +
                    "checkpoint in '" + directory.string() + "'" +
                    (faults.empty() ? "; Checkpoint/Interval makes a run write them" :
                                      ": " + join(faults, "; ")));
  }
} // namespace leeward
