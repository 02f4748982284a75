#pragma once

// For tests that compare our decoders with other programs', on real data.

#include <array>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <string>
#include <vector>

#include "tests/support/catch.h"

namespace waymark {

/// Catch2 2 cannot skip a test case. So the cases that call this are hidden, by the tag
/// [.real-data], and CTest runs them as a test of their own, which it shows as skipped when this
/// ends the program.
inline std::filesystem::path shared_data() {
    const char* const chosen = std::getenv("WAYMARK_TEST_DATA");
    std::filesystem::path path = chosen != nullptr ? chosen : "../shared/data";
    if (std::filesystem::is_directory(path)) return path;
    std::printf("skipped: the real routing data is not in %s; set WAYMARK_TEST_DATA\n",
                path.c_str());
    std::fflush(stdout);
    std::_Exit(EXIT_FAILURE);
}

inline std::string output_of(const std::string& command) {
    std::FILE* pipe = popen(command.c_str(), "r");
    REQUIRE(pipe != nullptr);
    std::string output;
    std::array<char, 65536> buffer{};
    while (const std::size_t size = std::fread(buffer.data(), 1, buffer.size(), pipe)) {
        output.append(buffer.data(), size);
    }
    CAPTURE(command);
    REQUIRE(pclose(pipe) == 0);
    return output;
}

inline std::vector<std::string> split(const std::string& text, char separator) {
    std::vector<std::string> parts;
    for (std::size_t start = 0; start < text.size();) {
        const std::size_t end = std::min(text.find(separator, start), text.size());
        parts.push_back(text.substr(start, end - start));
        start = end + 1;
    }
    return parts;
}

}  // namespace waymark
