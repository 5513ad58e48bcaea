import io
import threading
import time
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from tests.samples import write_french_files
from zipline_bds.bundles import DataError, FrenchIndustries, read_data
from zipline_bds.bundles.datasets import download


def zipped(path, member):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(path, member)
    return buffer.getvalue()


def test_the_value_weighted_section_is_read_from_july_1969(made_up_french):
    returns = FrenchIndustries().generate().returns
    assert returns.index[0] == pd.Timestamp("1969-07-31")
    pd.testing.assert_frame_equal(returns, made_up_french.returns, check_freq=False, atol=1e-14)


def test_residuals_and_xsmom_follow_their_definition(made_up_french):
    raw = made_up_french.returns
    market = made_up_french.market[raw.index]
    betas = [sm.OLS(raw[name], sm.add_constant(market)).fit().params.iloc[1] for name in raw]
    residuals = raw - np.outer(market, betas)
    assert_allclose(FrenchIndustries("residual").generate().returns, residuals, atol=1e-14)
    xsmom = FrenchIndustries("xsmom").generate().returns
    assert xsmom.index.equals(raw.index[12:])
    for month in (12, 60, len(raw) - 1):
        signal = (1 + residuals.iloc[month - 12 : month]).prod()
        signal -= signal.mean()
        expected = signal / -signal[signal < 0].sum() * residuals.iloc[month]
        assert_allclose(xsmom.loc[raw.index[month]], expected, atol=1e-14)


def test_trailing_betas_use_earlier_months_alone(made_up_french):
    residuals = FrenchIndustries("residual", beta_window=36).generate().returns
    raw, market = made_up_french.returns, made_up_french.market.iloc[18:]
    beta = np.polyfit(market.iloc[14:50], raw.iloc[14:50], 1)[0]
    assert residuals.index[0] == raw.index[36]
    assert_allclose(residuals.loc[raw.index[50]], raw.iloc[50] - beta * market.iloc[50], atol=1e-13)


def test_files_that_end_apart_use_the_common_span_and_say_so(made_up_french, zipline_root, caplog):
    assert read_data("ff49-residual").returns.index[-1] == pd.Timestamp("1980-06-30")
    write_french_files(made_up_french.folder, factor_months=147)
    assert read_data("ff49-residual").returns.index[-1] == pd.Timestamp("1980-03-31")
    assert "common span, 1969-07 to 1980-03" in caplog.text


@pytest.mark.parametrize("ending", [".csv", ".CSV"])
def test_the_publishers_archives(made_up_french, ending):
    expected = FrenchIndustries("xsmom").generate().prices
    for path in list(made_up_french.folder.iterdir()):
        path.with_name(f"{path.stem}_CSV.zip").write_bytes(zipped(path, path.stem + ending))
        path.unlink()
    assert FrenchIndustries("xsmom").generate().prices.equals(expected)


def test_a_missing_return_is_refused(made_up_french):
    path = made_up_french.folder / "49_Industry_Portfolios.csv"
    value = f"197001,{100 * made_up_french.returns.Agric['1970-01-31']:7.2f}"
    path.write_text(path.read_text().replace(value, "197001, -99.99"))
    with pytest.raises(DataError, match="lacks the return of Agric, first in 1970-01"):
        FrenchIndustries().generate()


def test_an_empty_folder_says_what_to_fetch():
    with pytest.raises(DataError, match="(?s)Portfolios_CSV.zip.*Factors_CSV.zip.*no-french-files"):
        FrenchIndustries().generate()


def test_the_real_series(french_dir, monkeypatch):
    monkeypatch.setenv("ZIPLINE_BDS_FRENCH_DIR", str(french_dir))
    for series, months, correlation in (("raw", 680, 0.558), ("xsmom", 668, 0.056)):
        returns = FrenchIndustries(series).generate().returns
        assert returns.shape == (months, 49)
        mean = returns.corr().to_numpy()[np.triu_indices(49, 1)].mean()
        assert mean == pytest.approx(correlation, abs=5e-4)


@pytest.fixture
def server(made_up_french, zipline_root, monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            service.requests.append(self.path)
            source = made_up_french.folder / self.path[1:].replace("_CSV.zip", ".csv")
            body = zipped(source, source.name)
            if service.fault == "silence":
                return time.sleep(1)
            if service.fault == "404":
                return self.send_error(404)
            body = {"page": b"<html>", "junk": zipped(__file__, "x.csv")}.get(service.fault, body)
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            if service.fault == "trickle":
                for byte in body[:20]:
                    self.wfile.write(bytes([byte]))
                    time.sleep(0.05)
            else:
                self.wfile.write(body[:50] if service.fault == "cut" else body)

    service = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    service.requests, service.fault = [], None
    threading.Thread(target=service.serve_forever, args=(0.02,), daemon=True).start()
    monkeypatch.delenv("ZIPLINE_BDS_FRENCH_DIR")
    monkeypatch.setenv("ZIPLINE_BDS_FRENCH_URL", f"http://127.0.0.1:{service.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield service
    service.shutdown()
    service.server_close()


def test_each_file_is_downloaded_once(server):
    first, second = (FrenchIndustries("xsmom").generate().prices for _ in range(2))
    assert first.equals(second)
    assert server.requests == [
        "/49_Industry_Portfolios_CSV.zip",
        "/F-F_Research_Data_Factors_CSV.zip",
    ]


@pytest.mark.parametrize(
    ("fault", "limit", "message"),
    [
        ("404", None, "answered 404"),
        ("page", None, "not a zip archive"),
        ("junk", None, "no column of dates"),
        ("cut", None, "connection failed"),
        ("silence", ("TIMEOUT_SECONDS", 0.1), "no answer in 0.1 seconds"),
        ("trickle", ("DEADLINE_SECONDS", 0.2), "more than 0.2 seconds"),
        (None, ("MOST_BYTES", 100), "limit of 100 bytes"),
    ],
)
def test_a_failed_download_caches_nothing(server, zipline_root, monkeypatch, fault, limit, message):
    server.fault = fault
    if limit:
        monkeypatch.setattr(download, *limit)
    with pytest.raises(DataError, match=message):
        FrenchIndustries().generate()
    assert not list(zipline_root.rglob("*.zip"))


def test_offline_the_message_names_both_files_and_the_folder(server, zipline_root):
    server.shutdown()
    server.server_close()
    with pytest.raises(DataError, match="(?s)Portfolios_CSV.zip\n.*Factors_CSV.zip\n") as error:
        FrenchIndustries().generate()
    assert str(zipline_root) in str(error.value) and "ZIPLINE_BDS_FRENCH_DIR" in str(error.value)
