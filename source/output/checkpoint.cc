#include <leeward/base/text.h>
#include <leeward/output/checkpoint_header.h>

#include <zlib.h>

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "checkpoints are little-endian");

namespace leeward
{
  namespace
  {
    namespace fs = std::filesystem;

    constexpr std::array<char, 8> magic          = {'L', 'E', 'E', 'W', 'A', 'R', 'D', '\n'};
    constexpr std::uint64_t       format_version = 1;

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

    /// A sum over the cells, so that it does not depend on how the ranks share them. Collective.
    std::uint64_t
    checksum_of_values(const Mesh &mesh, const NodalValues &values)
    {
      const std::size_t n_nodes = mesh.element.n_nodes;
      std::uint64_t     sum     = 0;
      for (int cell = 0; cell < mesh.n_cells(); ++cell)
        {
          std::uint64_t crc = mesh.global_index(cell);
          for (const std::vector<double> &variable : values)
            crc = checksum(crc, &variable[cell * n_nodes], n_nodes * sizeof(double));
          sum += crc;
        }
      return mesh.communicator.sum(sum);
    }

    /// Calls transfer(values, bytes) for each run of this rank's cells, with the file at its place.
    template <typename Values, typename Transfer>
    void
    for_each_run(const Mesh     &mesh,
                 const Preamble &preamble,
                 File           &file,
                 Values         &values,
                 const Transfer &transfer)
    {
      const std::size_t n_nodes = mesh.element.n_nodes;
      for (std::size_t variable = 0; variable < values.size(); ++variable)
        for (int first = 0, end = 0; first < mesh.n_cells(); first = end)
          {
            for (end = first + 1;
                 end < mesh.n_cells() && mesh.global_index(end) == mesh.global_index(end - 1) + 1;)
              ++end;
            file.seek(preamble.values_offset() +
                      (variable * mesh.n_global_cells() + mesh.global_index(first)) * n_nodes *
                        sizeof(double));
            transfer(&values[variable][first * n_nodes], (end - first) * n_nodes * sizeof(double));
          }
    }

    std::string
    read_header(const fs::path &path, Preamble &preamble)
    {
      File file(path, File::Access::read);
      file.read(&preamble, sizeof(preamble));
      if (preamble.magic != magic)
        throw Error("it does not start as a checkpoint does");
      if (preamble.version != format_version)
        throw Error("it has format version " + std::to_string(preamble.version) +
                    ", and this Leeward reads version " + std::to_string(format_version));
      if (std::error_code ignored; preamble.header_bytes > fs::file_size(path, ignored))
        throw Error("it is cut short");

      std::string header(preamble.header_bytes, ' ');
      file.read(header.data(), header.size());
      if (checksum(0, header.data(), header.size()) != preamble.header_checksum)
        throw Error("the checksum of its header is wrong");
      return header;
    }

    /// This rank's part, once the checksum of all is found right. Collective.
    NodalValues
    read_values(const fs::path   &path,
                const Preamble   &preamble,
                const Mesh       &mesh,
                const std::size_t n_variables)
    {
      NodalValues values(n_variables, std::vector<double>(mesh.nodes().size()));
      mesh.communicator.together([&] {
        File file(path, File::Access::read);
        for_each_run(mesh, preamble, file, values,
                     [&](double *run, const std::size_t bytes) { file.read(run, bytes); });
      });
      if (checksum_of_values(mesh, values) != preamble.values_checksum)
        throw Error("the checksum of its values is wrong");
      return values;
    }

    Checkpoint
    read_checkpoint(const fs::path &path, const Problem &problem, const Mesh &mesh, Log &log)
    {
      Preamble                  preamble = {};
      Checkpoint                checkpoint;
      const std::vector<double> identity = mesh_identity(mesh);
      mesh.communicator.together(
        [&] { checkpoint = decode_header(read_header(path, preamble), problem, identity, log); });
      checkpoint.values = read_values(path, preamble, mesh, problem.equations.size());
      return checkpoint;
    }

    void
    verify(const fs::path &path, const Mesh &mesh, const std::size_t n_variables)
    {
      try
        {
          Preamble preamble = {};
          mesh.communicator.together([&] { read_header(path, preamble); });
          read_values(path, preamble, mesh, n_variables);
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
  write_checkpoint(OutputDirectory  &directory,
                   const Problem    &problem,
                   const Mesh       &mesh,
                   const Checkpoint &checkpoint)
  {
    const std::string header   = encode_header(problem, mesh_identity(mesh), checkpoint);
    const Preamble    preamble = {magic, format_version, header.size(),
                                  checksum(0, header.data(), header.size()),
                                  checksum_of_values(mesh, checkpoint.values)};

    directory.write_through_draft(
      checkpoint_name(checkpoint.state.last.step), [&](const fs::path &draft) {
        // NFS caches whole pages, so it keeps the pieces of two ranks only if one has closed the
        // file before the other opens it.
        mesh.communicator.in_turns([&] {
          File file(draft, File::Access::update);
          if (mesh.communicator.is_root())
            {
              file.write(&preamble, sizeof(preamble));
              file.write(header);
            }
          for_each_run(
            mesh, preamble, file, checkpoint.values,
            [&](const double *values, const std::size_t bytes) { file.write(values, bytes); });
          file.sync();
          file.close();
        });
        verify(draft, mesh, checkpoint.values.size());
      });
    // The new name must be on the disk before an older checkpoint may go.
    mesh.communicator.on_root([&] { File(directory.path("."), File::Access::read).sync(); });
  }

  Checkpoint
  read_newest_checkpoint(const Problem &problem, const Mesh &mesh, Log &log)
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
